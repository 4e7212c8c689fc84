// anywidget gives a part two seconds to load, and after that drops all its messages for good. A busy
// browser takes longer to build a tab. So anywidget, and no other caller, gets two minutes.
if (!globalThis.robustnbPatience) {
  globalThis.robustnbPatience = true;
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  AbortSignal.timeout = (milliseconds) =>
    timeout(milliseconds === 2000 && /anywidget/.test(new Error().stack) ? 120000 : milliseconds);
}
