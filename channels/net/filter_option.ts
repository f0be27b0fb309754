import { linuxIp } from "../../ffi/abi/ip.ts";
import { C } from "../../ffi/abi/mod.ts";
import { getFilter, MAX_INSTRUCTIONS, setFilter } from "../../ffi/net/filter.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { checkInteger, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { checkedOption, locate, NativeOption, onLinux, type SocketOption } from "./socket_option.ts";

/** One instruction of classic BPF: a line of what `tcpdump -ddd` prints. */
export type FilterInstruction = readonly [code: number, jt: number, jf: number, k: number];

const NAME = "SO_ATTACH_FILTER";
const PLACE = onLinux(C.SOL_SOCKET, linuxIp.constants.SO_ATTACH_FILTER);

/** A count, and then four numbers for each instruction. iptables and tc put commas for the line ends. */
function parse(text: string): number[][] {
  const numbers = /^[\d\s,]+$/.test(text) ? text.match(/\d+/g)?.map(Number) : undefined;
  if (!numbers || numbers.length !== 1 + 4 * numbers[0]) throw wrongArgument(text, NAME, "what tcpdump -ddd prints");
  return Array.from({ length: numbers[0] }, (_, index) => numbers.slice(1 + 4 * index, 5 + 4 * index));
}

function checkInstruction(value: unknown, index: number): FilterInstruction {
  const name = `instruction ${index}`;
  if (!Array.isArray(value) || value.length !== 4) throw wrongArgument(value, name, "[code, jt, jf, k]");
  return [
    checkInteger(value[0], `the code of ${name}`, 0, 0xffff),
    checkInteger(value[1], `the jt of ${name}`, 0, 0xff),
    checkInteger(value[2], `the jf of ${name}`, 0, 0xff),
    checkInteger(value[3], `the k of ${name}`, -MAX_INT - 1, 2 ** 32 - 1),
  ];
}

type Program = string | readonly FilterInstruction[] | readonly (readonly number[])[];

export const filterOption: SocketOption<Program> = new NativeOption<Program>(NAME, ({ fd }) => {
  locate(NAME, PLACE);
  const program = getFilter(fd);
  if (typeof program === "number") checkedOption(program, "getsockopt", NAME);
  return program as FilterInstruction[];
}, ({ fd }, value) => {
  locate(NAME, PLACE);
  const program = typeof value === "string" ? parse(value) : value;
  if (!Array.isArray(program)) {
    throw wrongArgument(value, NAME, "what tcpdump -ddd prints, or an array of instructions");
  }
  if (program.length > MAX_INSTRUCTIONS) {
    throw new IllegalArgumentException(`${NAME} takes ${MAX_INSTRUCTIONS} instructions at most, not ${program.length}`);
  }
  checkedOption(setFilter(fd, Array.from(program, checkInstruction)), "setsockopt", NAME);
});
