// The editor works by plain form posts. This makes the same posts in the background, which gives a live preview,
// and keeps the draft in the browser. The server draws everything, so there is no second renderer here.
(() => {
  const PAUSE_MS = 400;
  const HANDED_BACK = "umbrella-handed-back/1";
  const form = document.getElementById("editor");
  const store = draftStore(form.dataset.vaults);
  // The buttons named "action" hide the form's own property.
  const url = form.getAttribute("action");
  let timer;
  let pending;
  let mayLeave = false;
  let isUnsaved = false;
  let isDownloading = false;

  function tell(trouble, applies = true) {
    document.querySelector(`[data-trouble=${trouble}]`).hidden = !applies;
  }

  function draft() {
    const { csrf, owner, ...fields } = Object.fromEntries(new FormData(form));
    return fields;
  }

  async function save(fields) {
    isUnsaved = await store.save(fields).then(() => false, () => true);
    tell("unsaved", isUnsaved);
    return !isUnsaved;
  }

  function cancel() {
    clearTimeout(timer);
    pending?.abort();
  }

  // Gives the page that the server answers with, or nothing after telling why. Without fields, the blank editor.
  async function ask(fields) {
    cancel();
    const { signal } = (pending = new AbortController());
    const body = new FormData();
    const all = { ...fields, csrf: form.elements.csrf.value, owner: form.elements.owner.value };
    Object.entries(all).forEach(([name, value]) => body.append(name, value));
    let status = 0;
    let page;
    try {
      const response = await fetch(url, fields ? { method: "POST", body, signal } : { signal });
      page = new DOMParser().parseFromString(await response.text(), "text/html");
      status = page.querySelector("[name=owner]")?.value === all.owner ? 200 : response.ok ? 403 : response.status;
    } catch {
      if (signal.aborted) return;
    }
    tell("signed-out", status === 403);
    tell("too-large", status === 413);
    tell("unreachable", ![200, 403, 413].includes(status));
    return status === 200 ? page : undefined;
  }

  function show(editor) {
    form.replaceChildren(...editor.childNodes);
    form.inert = false;
  }

  async function preview() {
    const page = await ask({ ...draft(), action: "preview" });
    for (const part of page?.querySelectorAll("[data-live]") ?? []) {
      const shown = document.getElementById(part.id);
      if (shown && !shown.isEqualNode(part)) {
        shown.className = part.className;
        shown.replaceChildren(...part.childNodes);
      }
    }
  }

  async function press(button) {
    const [file] = button.value === "upload" ? form.elements.file.files : [];
    if (file?.size > form.dataset.maxFileMib * 2 ** 20) return tell("too-large");
    // Whatever was typed before the answer comes would be lost with the old form.
    form.inert = true;
    const page = await ask({ ...draft(), action: button.value, ...(file && { file }) });
    const editor = page?.getElementById("editor");
    if (editor) {
      show(editor);
      form.querySelector("[autofocus]")?.focus();
      save("untouched" in editor.dataset ? null : draft());
    } else if (pending.signal.aborted) {
      // Another tab has changed the draft, and `restore` has taken over.
    } else {
      form.inert = false;
      mayLeave = Boolean(page);
      if (mayLeave) form.requestSubmit(button);
      mayLeave = false;
    }
  }

  // The stored draft wins over the page's, which may be a blank one, or an old one from the browser's history.
  // If the server cannot draw it, the form stays locked, so that nothing overwrites it.
  async function restore(fallback, offered) {
    const stored = await store.load().catch((error) => tell(error.name === "SecurityError" ? "unsaved" : "unreadable"));
    if (fallback && !stored && !offered) return (form.inert = false);
    const fields = stored ?? fallback;
    const page = await ask(fields && { ...fields, ...(offered && { offered }), action: "preview" });
    if (!page) return;
    show(page.getElementById("editor"));
    if (offered && (await save(draft()))) sessionStorage.removeItem(HANDED_BACK);
  }

  function handedBack() {
    try {
      return sessionStorage.getItem(HANDED_BACK);
    } catch {
      return null;
    }
  }

  function format(box, { around = "", before }) {
    box.focus();
    if (before) box.selectionStart = box.value.slice(0, box.selectionStart).lastIndexOf("\n") + 1;
    const chosen = box.value.slice(box.selectionStart, box.selectionEnd);
    // Marks hold within a line and around no outer space, which a double click often selects.
    const mark = (words) => (before ?? around) + words + around;
    const marked = chosen ? chosen.replace(/\S(.*\S)?/g, mark) : mark("");
    // Unlike setRangeText, this can be undone.
    document.execCommand("insertText", false, marked);
    if (!chosen) box.selectionEnd -= around.length;
  }

  form.addEventListener("formdata", ({ formData }) => formData.delete("file"));

  form.addEventListener("input", ({ target }) => {
    if (target.type === "file") return;
    save(draft());
    clearTimeout(timer);
    timer = setTimeout(preview, PAUSE_MS);
  });

  form.addEventListener("submit", (event) => {
    const action = event.submitter.value;
    isDownloading = action === "download";
    if (mayLeave || isDownloading || action === "print") return;
    event.preventDefault();
    if (action === "preview") preview();
    else press(event.submitter);
  });

  form.addEventListener("click", ({ target }) => {
    if (target.matches("[data-around], [data-before]")) {
      format(target.closest(".module").querySelector("textarea"), target.dataset);
    }
  });

  // Never at the cost of text that is only on this page.
  function follow() {
    if (isUnsaved) return;
    form.inert = true;
    cancel();
    timer = setTimeout(restore, PAUSE_MS);
  }

  store.whenChangedElsewhere(follow);
  addEventListener("pageshow", ({ persisted }) => persisted && follow());
  addEventListener("beforeunload", (event) => {
    if (isUnsaved && !isDownloading) event.preventDefault();
    isDownloading = false;
  });

  form.classList.add("scripted");
  form.inert = true;
  history.replaceState(null, "", url);
  restore(draft(), handedBack() ?? form.elements.offered?.value);
})();
