// Lights the method under the pointer, and says what a point is: a touch screen shows no tooltips.
for (const field of document.querySelectorAll(".field")) {
  field.addEventListener("pointerover", ({ target }) => {
    const method = target.closest("[data-method]")?.dataset.method;
    for (const part of field.querySelectorAll("[data-method]")) {
      part.classList.toggle("lit", part.dataset.method === method);
    }
    field.querySelector(".readout").textContent = target.querySelector(":scope > title")?.textContent ?? "";
  });
}
