// An instance is unpacked when it is first opened, so that a large report loads at once.
async function reveal(details) {
  if (!details.open || details.dataset.state) return;
  details.dataset.state = "loading";
  const element = details.querySelector(".explorer");
  new Explorer(element, await unpack(element.dataset.points));
  for (const image of details.querySelectorAll("img")) {
    image.src = `data:image/svg+xml,${encodeURIComponent(await unpack(image.dataset.svg))}`;
  }
  details.dataset.state = "ready";
}

function openLinkedInstance() {
  const target = document.getElementById(location.hash.slice(1));
  if (target?.matches(".instance")) target.open = true;
}

for (const details of document.querySelectorAll(".instance")) {
  details.addEventListener("toggle", () => reveal(details));
  reveal(details);
}
addEventListener("hashchange", openLinkedInstance);
openLinkedInstance();

for (const tabs of document.querySelectorAll(".tabs")) {
  const [buttons, panes] = [tabs.querySelectorAll(".choices button"), tabs.querySelectorAll(".tab")];
  for (const chosen of buttons) {
    chosen.addEventListener("click", () => buttons.forEach((button, index) => {
      button.setAttribute("aria-pressed", button === chosen);
      panes[index].hidden = button !== chosen;
    }));
  }
}
