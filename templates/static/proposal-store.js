// An account's draft in localStorage: the editor's fields, encrypted with a key that only that account's pages hold.
// `vaults` is "name:key name:key …", the account's own first, then those of accounts that were merged into it.
function draftStore(vaults) {
  const PREFIX = "umbrella-draft/1/";
  const IV_BYTES = 12;
  const all = vaults.trim().split(" ").map((vault) => vault.split(":"));
  const own = PREFIX + all[0][0];
  let writing = Promise.resolve();

  const toText = (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const fromText = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

  async function crypt(direction, hexKey, iv, data) {
    const raw = Uint8Array.from(hexKey.match(/../g), (pair) => parseInt(pair, 16));
    const key = await crypto.subtle.importKey("raw", raw, "AES-GCM", false, [direction]);
    return new Uint8Array(await crypto.subtle[direction]({ name: "AES-GCM", iv }, key, data));
  }

  async function write(fields) {
    if (!fields) return localStorage.removeItem(own);
    const iv = crypto.getRandomValues(new Uint8Array(IV_BYTES));
    const sealed = await crypt("encrypt", all[0][1], iv, new TextEncoder().encode(JSON.stringify(fields)));
    localStorage.setItem(own, `${toText(iv)}.${toText(sealed)}`);
  }

  // In the order of the calls, so that an older draft never lands on a newer one. Null removes the draft.
  const save = (fields) => (writing = writing.catch(() => {}).then(() => write(fields)));

  async function load() {
    const [name, key] = all.find(([name]) => localStorage.getItem(PREFIX + name)) ?? [];
    if (!name) return null;
    const [iv, sealed] = localStorage.getItem(PREFIX + name).split(".").map(fromText);
    const fields = JSON.parse(new TextDecoder().decode(await crypt("decrypt", key, iv, sealed)));
    if (PREFIX + name !== own) await save(fields).then(() => localStorage.removeItem(PREFIX + name));
    return fields;
  }

  const whenChangedElsewhere = (react) => addEventListener("storage", ({ key }) => key === own && react());

  return { load, save, whenChangedElsewhere };
}
