// Without this, a click selects the whole citation.
for (const button of navigator.clipboard ? document.querySelectorAll("[data-copies]") : []) {
  const label = button.firstChild;
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copies).textContent);
    label.data = "Copied";
    setTimeout(() => (label.data = "Copy"), 2000);
  });
}
