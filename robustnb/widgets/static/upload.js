// In pieces, because the server drops a message above 10 MiB without a word.
const PIECE_BYTES = 4 * 1024 * 1024;

function render({ model, el }) {
  const label = el.appendChild(document.createElement("label"));
  const text = label.appendChild(document.createElement("span"));
  const input = label.appendChild(document.createElement("input"));
  const idle = `Upload a ${model.get("noun")}…`;
  label.className = "rn-button rn-primary rn-upload";
  text.textContent = idle;
  input.type = "file";
  let file = null;

  const sendFrom = async (offset) => {
    const { name, size } = file;
    const end = size > model.get("most_bytes") ? offset : offset + PIECE_BYTES;
    text.textContent = `Uploading… ${Math.round((100 * offset) / Math.max(size, 1))} %`;
    const piece = await file.slice(offset, end).arrayBuffer();
    model.send({ name, size, offset }, undefined, [piece]);
  };
  input.addEventListener("change", () => {
    file = input.files[0];
    if (file) sendFrom(0);
  });
  model.on("msg:custom", (message) => {
    if (!file) return;
    if (message.next !== null) return sendFrom(message.next);
    file = null;
    input.value = ""; // so that the same file can be chosen again
    text.textContent = idle;
  });
}

export default { render };
