import process from "node:process";

/** Given --timer=MS: prints, for each window of that length, how late a 1 ms timer was at the 99th percentile. */
export function reportTimerLateness(): void {
  const window = /^--timer=(\d+)$/.exec(process.argv.at(-1)!)?.[1];
  if (!window) return;
  let delays: number[] = [];
  let due = performance.now();
  setTimeout(function tick() {
    delays.push(performance.now() - due);
    due = performance.now() + 1;
    setTimeout(tick, 1);
  }, 1);
  setInterval(() => {
    console.log(delays.sort((a, b) => a - b)[Math.floor(delays.length * 0.99)]);
    delays = [];
  }, Number(window));
}
