// Sends each chosen file at once, by tus, and shows how far it has come. Without this, the form carries the files.
const form = document.querySelector("[data-uploads]");
const [chooser, list, told] = ["files", "staged", "sending"].map(id => document.getElementById(id));
const PIECE = 8 * 2 ** 20, TRIES = 8;
const base64 = bytes => btoa(String.fromCharCode(...new Uint8Array(bytes)));
const made = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
let queue = Promise.resolve(), busy = 0, failed = false, clicked = null;

function request(method, url, headers, body, onprogress) {
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open(method, url);
    const all = { "Tus-Resumable": "1.0.0", "X-CSRF-Token": form.elements.csrf.value, ...headers };
    for (const [name, value] of Object.entries(all)) xhr.setRequestHeader(name, value);
    xhr.responseType = "json";
    xhr.upload.onprogress = onprogress;
    xhr.onloadend = () => xhr.status >= 200 && xhr.status < 300 ? resolve(xhr) : reject({
      message: xhr.response?.message ?? "The server cannot be reached.",
      passing: [0, 409, 423, 429, 460, 502, 503, 504].includes(xhr.status),
    });
    xhr.send(body);
  });
}

async function upload(file, bar) {
  const name = base64(new TextEncoder().encode(file.name));
  const announced = {
    "Upload-Length": file.size, "Upload-Metadata": `filename ${name}`, "Idempotency-Key": `${name} ${file.lastModified}`,
  };
  for (let failures = 0; ; ) {
    try {
      // Announcing it again tells how far it has come, also after the page was closed.
      const created = await request("POST", form.dataset.uploads, announced);
      const id = created.getResponseHeader("Location").split("/").pop();
      for (let at = Number(created.getResponseHeader("Upload-Offset")); at < file.size; at += PIECE, failures = 0) {
        const piece = await file.slice(at, at + PIECE).arrayBuffer();
        const headers = { "Content-Type": "application/offset+octet-stream", "Upload-Offset": at };
        if (crypto.subtle) headers["Upload-Checksum"] = `sha256 ${base64(await crypto.subtle.digest("SHA-256", piece))}`;
        await request("PATCH", `${form.dataset.uploads}/${id}`, headers, piece, sent => (bar.value = at + sent.loaded));
      }
      bar.value = bar.max;
      return id;
    } catch (error) {
      if (!error.passing || ++failures > TRIES) throw error;
      await new Promise(resolve => setTimeout(resolve, 500 * 2 ** failures));
    }
  }
}

async function add(file) {
  const tick = made("input", { type: "checkbox", name: "staged", disabled: true });
  const bar = made("progress", { max: file.size || 1, value: 0, ariaLabel: `Upload of ${file.name}` });
  const note = made("span", { className: "quiet" });
  list.append(made("label", { className: "tick" }, tick, made("span", {}, made("bdi", {}, file.name), " ", note), bar));
  list.hidden = false;
  busy++;
  queue = queue.then(() => upload(file, bar)).then(
    id => { Object.assign(tick, { value: id, checked: true, disabled: false }); note.textContent = "uploaded"; },
    error => { failed = true; note.textContent = `was not uploaded. ${error.message} Choose it again to go on.`; },
  );
  await queue;
  if (--busy) return;
  told.textContent = failed ? "Not every file was uploaded." : "All files are uploaded.";
  if (clicked && !failed) form.requestSubmit(clicked);
  [failed, clicked] = [false, null];
}

chooser.addEventListener("change", () => {
  told.textContent = "Uploading. You can go on with the form.";
  [...chooser.files].forEach(add);
  chooser.value = "";
});
form.addEventListener("submit", event => {
  if (!busy) return;
  event.preventDefault();
  clicked = event.submitter;
  told.textContent = "The form will be sent when the uploads have ended.";
});
addEventListener("beforeunload", event => busy && event.preventDefault());
