// Bound to the model and not to a view, so a widget shown twice saves one file.
function initialize({ model }) {
  model.on("msg:custom", (message, buffers) => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([buffers[0]]));
    link.download = message.name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

export default () => {
  let isShown = false;
  function render({ model }) {
    if (!isShown) model.send({ event: "shown" });
    isShown = true;
  }
  return { initialize, render };
};
