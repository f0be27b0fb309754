import process from "node:process";

/** With a last argument of "timer": prints, for each second, how late a 1 ms timer was at the 99th percentile. */
export function reportTimerLateness(): void {
  if (process.argv.at(-1) !== "timer") return;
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
  }, 1000);
}
