// The stand-alone page's bar: its name, sections, language, theme and who is signed in.

import { h, svg } from "../core/dom.js";
import { LANGUAGES } from "../core/locale.js";
import { select } from "../core/widgets.js";

export function header({ t, language }, { name, routes, route, session, prefer }) {
  const link = (key) =>
    h("a", { href: `#${key}`, "aria-current": key === route && "page" }, t(`nav.${key}`));
  const languages = Object.entries(LANGUAGES).map(([tag, words]) => [tag, words.language_name]);
  const halfMoon = svg(
    "svg",
    { viewBox: "0 0 20 20", width: 18, height: 18, "aria-hidden": "true" },
    svg("circle", {
      cx: 10,
      cy: 10,
      r: 8,
      fill: "none",
      stroke: "currentColor",
      "stroke-width": 1.6,
    }),
    svg("path", { d: "M10 2a8 8 0 0 1 0 16z", fill: "currentColor" }),
  );
  return [
    h(
      "a.brand",
      { href: "#plan" },
      h("img", { src: "page/icon.svg", alt: "", width: 28, height: 28 }),
      h("span", name),
    ),
    h("nav", routes.map(link)),
    h(
      "div.actions",
      select(
        { "aria-label": t("language"), onchange: ({ target }) => prefer("language", target.value) },
        languages,
        language,
      ),
      h(
        "button.button.quiet",
        {
          "aria-label": t("theme"),
          title: t("theme"),
          onclick: () => prefer("theme", otherTheme()),
        },
        halfMoon,
      ),
      session.current
        ? h("button.button", { onclick: () => session.signOut() }, t("sign_out"))
        : h("a.button", { href: "#sign-in" }, t("sign-in.submit")),
    ),
  ];
}

function otherTheme() {
  const chosen = document.documentElement.style.colorScheme;
  const isDark = chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  return isDark ? "light" : "dark";
}
