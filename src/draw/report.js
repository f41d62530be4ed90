// Without scripts, the steps of a path stand one under another.
for (const path of document.querySelectorAll(".path")) {
  const controls = path.querySelector("nav");
  if (!controls) continue;
  const steps = path.querySelectorAll(".step");
  const [previous, next] = controls.querySelectorAll("button");
  const [slider, all] = controls.querySelectorAll("input");
  const show = () => {
    const position = slider.valueAsNumber;
    path.querySelector(".current")?.classList.remove("current");
    steps[position].classList.add("current");
    path.classList.toggle("stepping", !all.checked);
    slider.disabled = previous.disabled = next.disabled = all.checked;
    slider.setAttribute("aria-valuetext", steps[position].querySelector("h4").textContent);
  };
  // The position is kept in the browser's history, so that Back and Reload restore the slider and the step together.
  const restore = () => {
    const saved = history.state?.[path.id];
    if (saved) [slider.value, all.checked] = saved;
    show();
  };
  const save = () => {
    show();
    history.replaceState({ ...history.state, [path.id]: [slider.value, all.checked] }, "");
  };
  previous.onclick = () => { slider.stepDown(); save(); };
  next.onclick = () => { slider.stepUp(); save(); };
  slider.oninput = show;
  slider.onchange = all.onchange = save;
  addEventListener("pageshow", restore);
  addEventListener("popstate", restore);
  controls.hidden = false;
  restore();
}

// A link to a path unfolds it.
const unfold = (hash) => document.getElementById(hash.slice(1))?.setAttribute("open", "");
unfold(location.hash);

// A picture shrinks to fit the window. A click shows it, or all those of its path, at full size.
addEventListener("click", ({ target }) => {
  const [link, figure] = [target.closest("a"), target.closest("figure")];
  if (link) unfold(link.hash);
  if (figure) (figure.closest(".path") ?? figure).classList.toggle("enlarged");
});
