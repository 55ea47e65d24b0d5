// Walks through a logout: waits for the hidden frames, then takes the window to each facility
// that has answered in one. Without this script, the page's links do the same by hand.
const FRAMES_WITHIN = 5000;
const FACILITY_WITHIN = 10000;

const form = document.getElementById("frames");
const next = document.querySelector("[data-outcome=ready] a");

if (form) {
  const frames = [...form.querySelectorAll("iframe")];
  const deadline = Date.now() + FRAMES_WITHIN;
  const timer = setInterval(() => {
    // A frame can be read only when it is back at this site.
    const answered = frames.filter((frame) => frame.contentDocument?.getElementById("answered"));
    if (answered.length === frames.length || Date.now() > deadline) {
      clearInterval(timer);
      form.elements.answered.value = answered.map((frame) => frame.dataset.key).join(" ");
      form.submit();
    }
  }, 100);
}
if (form || next) {
  document.getElementById("working").hidden = false;
}
// A page lives on until the next one begins to arrive, so it can leave a facility that hangs.
if (window === top && (next || document.getElementById("skip"))) {
  setTimeout(() => location.replace("/logout"), FACILITY_WITHIN);
}
if (next) {
  location.assign(next.href);
}
