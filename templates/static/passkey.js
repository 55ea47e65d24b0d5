// Runs the WebAuthn ceremony that the page's passkey button describes, and sends the answer with the button's form.
(() => {
  const button = document.getElementById("passkey");
  if (!button || !window.PublicKeyCredential) return;
  const { mode, ceremony } = button.dataset;
  const problem = document.getElementById("passkey-problem");
  let running;

  const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
  const encode = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

  function options() {
    const parsed = JSON.parse(button.dataset.options);
    const { user, allowCredentials = [], excludeCredentials = [] } = parsed;
    for (const named of [user, ...allowCredentials, ...excludeCredentials]) if (named) named.id = decode(named.id);
    return { ...parsed, challenge: decode(parsed.challenge) };
  }

  function send({ id, rawId, type, response }) {
    const parts = { transports: response.getTransports?.() };
    for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
      if (response[name]) parts[name] = encode(response[name]);
    }
    const credential = JSON.stringify({ id, rawId: encode(rawId), type, response: parts });
    // In a form of their own, so that a page restored by the Back button does not send them again.
    const form = Object.assign(document.createElement("form"), { method: "post", action: button.form.action });
    for (const [name, value] of [...new FormData(button.form), ...Object.entries({ ceremony, credential })]) {
      if (name !== "password") form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    }
    document.body.append(form);
    form.submit();
  }

  // A browser runs one ceremony at a time.
  async function run(mediation) {
    running?.abort();
    running = new AbortController();
    const request = { publicKey: options(), signal: running.signal, mediation };
    send(await (mode === "create" ? navigator.credentials.create(request) : navigator.credentials.get(request)));
  }

  async function offerAutofill() {
    // Nobody asked for this, so nobody is told if it fails.
    if (mode === "autofill" && (await PublicKeyCredential.isConditionalMediationAvailable?.())) run("conditional").catch(() => {});
  }

  async function ask(event) {
    event.preventDefault();
    try {
      await run();
    } catch (error) {
      if (error.name === "AbortError") return;
      const textContent = error.name === "InvalidStateError" ? problem.dataset.known : problem.dataset.failed;
      const line = Object.assign(document.createElement("p"), { className: "error", textContent });
      line.setAttribute("role", "alert");
      problem.replaceChildren(line);
      offerAutofill();
    }
  }

  button.hidden = false;
  document.getElementById("passkey-unsupported")?.remove();
  button.addEventListener("click", ask);
  if (mode === "create") button.form.addEventListener("submit", ask);
  offerAutofill();
})();
