// Lists a page's faults on a screen of this width. The thresholds are those of WCAG 2.2, level AA.
width => {
  const faults = [];
  const all = selector => [...document.querySelectorAll(selector)];
  const check = (ok, fault) => ok || faults.push(fault);

  check(document.documentElement.lang, "no language");
  check(document.title, "no title");
  check(all("h1").length === 1, "not one heading");
  check(all("main").length === 1, "not one main part");
  check(all("style").every(e => e.sheet), "a style sheet was refused");
  check(document.documentElement.scrollWidth <= width, "wider than the screen");
  check(all("script, [src], link").length === 0, "a script or a resource");

  for (const control of all("a, button")) {
    const box = control.getBoundingClientRect();
    check(control.innerText.trim(), "a control with no name");
    check(box.width >= 24 && box.height >= 24, "too small to tap: " + control.innerText);
  }

  const channels = colour => colour.match(/[\d.]+/g).map(Number);
  const luminance = colour => {
    const [r, g, b] = channels(colour).map(v => v / 255).map(v => v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const background = e => {
    if (!e) return "rgb(255, 255, 255)";
    const colour = getComputedStyle(e).backgroundColor;
    return channels(colour)[3] === 0 ? background(e.parentElement) : colour;
  };
  for (const e of all("body *").filter(e => e.innerText?.trim())) {
    const levels = [getComputedStyle(e).color, background(e)].map(c => luminance(c) + 0.05);
    check(Math.max(...levels) / Math.min(...levels) >= 4.5, "too little contrast: " + e.innerText);
  }
  return faults;
}
