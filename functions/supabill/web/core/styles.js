// One copy of each style sheet, shared by every element's shadow root.

async function load(name) {
  const response = await fetch(new URL(`../styles/${name}.css`, import.meta.url));
  return new CSSStyleSheet().replace(await response.text());
}

export const styles = Promise.all(["base", "controls", "content", "plans", "desk"].map(load));
