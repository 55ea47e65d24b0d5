// Makes the affiliation picker a combobox, as the ARIA Authoring Practices describe one.
// A chosen suggestion becomes a checked radio button, so the form posts what it would without a script.
(() => {
  const PAUSE_MS = 120;
  const picker = document.querySelector(".picker");
  const input = picker.querySelector("#affiliation_query");
  const list = picker.querySelector("[role=listbox]");
  const status = picker.querySelector("[role=status]");
  const choices = picker.querySelector("fieldset");
  let matches = [];
  let active = -1;
  let timer;
  let pending;

  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };

  const described = ({ name, place, inactive }) => [
    `${name} `,
    element("small", { className: "quiet place" }, inactive ? `${place} (no longer active)` : place),
  ];

  function activate(index) {
    active = index;
    [...list.children].forEach((option, at) => option.setAttribute("aria-selected", at === index));
    const option = list.children[index];
    if (!option) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", option.id);
    option.scrollIntoView({ block: "nearest" });
  }

  function expand(open) {
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    activate(-1);
  }

  function cancel() {
    clearTimeout(timer);
    pending?.abort();
  }

  function close() {
    cancel();
    expand(false);
  }

  function setChoices(...labels) {
    choices.replaceChildren(choices.querySelector("legend"), ...labels);
    choices.hidden = labels.length === 0;
  }

  function choose(match) {
    const radio = element("input", { type: "radio", name: "affiliation", value: match.id, checked: true });
    setChoices(element("label", { className: "choice" }, radio, element("span", {}, ...described(match))));
    input.value = match.name;
    status.textContent = "Chosen, but not yet saved.";
    close();
  }

  function show(found, message) {
    matches = found;
    list.replaceChildren(...found.map((match, at) => {
      const option = element("li", { id: `affiliation-option-${at}`, onclick: () => choose(match) }, ...described(match));
      option.setAttribute("role", "option");
      return option;
    }));
    status.textContent = message;
    expand(found.length > 0);
  }

  async function suggest() {
    if (input.value.trim().length < 2) return show([], "");
    pending = new AbortController();
    try {
      const query = new URLSearchParams({ q: input.value });
      const found = await (await fetch(`/affiliations/search?${query}`, { signal: pending.signal })).json();
      const count = found.length === 1 ? "1 suggestion." : `${found.length} suggestions.`;
      show(found, found.length ? count : "No organisation matches. Try fewer words.");
    } catch (error) {
      if (error.name !== "AbortError") show([], "Suggestions are unavailable. Use the Search button.");
    }
  }

  input.setAttribute("role", "combobox");
  input.setAttribute("aria-autocomplete", "list");
  input.setAttribute("aria-controls", list.id);
  expand(false);

  input.addEventListener("input", () => {
    cancel();
    activate(-1);
    setChoices();
    timer = setTimeout(suggest, PAUSE_MS);
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (["ArrowDown", "ArrowUp"].includes(event.key) && matches.length) {
      if (list.hidden) expand(true);
      activate(event.key === "ArrowDown" ? (active + 1) % matches.length : (active > 0 ? active : matches.length) - 1);
    } else if (event.key === "Enter" && active >= 0) {
      choose(matches[active]);
    } else if (event.key === "Escape") {
      close();
    } else {
      return;
    }
    event.preventDefault();
  });
  // Closing moves what is below the list, so a click elsewhere must land first.
  document.addEventListener("click", (event) => event.target === input || close());
  input.addEventListener("keydown", (event) => event.key === "Tab" && close());
  list.addEventListener("mousedown", (event) => event.preventDefault());
})();
