import { isLinux, needs, output } from "../support.ts";

export const needsCompiler = { ...isLinux ? needs("gcc") : { skip: "needs Linux" }, timeout: 120_000 };

/** Builds a shared library from a C file, or from `input` if the file is "-". */
export function compile(directory, source, input?) {
  output(["gcc", "-shared", "-fPIC", "-o", directory.file("test.so"), "-xc", source], { input });
  return directory.file("test.so");
}
