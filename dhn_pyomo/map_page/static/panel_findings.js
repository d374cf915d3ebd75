// The tab "Findings": what `check` reports.
import { h } from "./dom.js";
import { counted } from "./format.js";
import { showPlace } from "./leaflet_map.js";
import { button, hint, notice, section } from "./parts.js";
import { state, update } from "./state.js";

const TITLES = { error: "Errors", warning: "Warnings", note: "Notes" };
const FIRST_SHOWN = 30;
const shownInFull = new Set();

export const findingsOf = (severity) => (state.map?.findings ?? []).filter((finding) => finding.severity === severity);

export function findingsPanel() {
  const clicked = state.map?.findings.find(({ message }) => message === state.finding);
  return [
    h("h1", "Findings"),
    state.map && hint(state.map.ok ? "The case can be solved." : "The case cannot be solved until the errors are corrected."),
    clicked && section("At this place", row(clicked)),
    Object.keys(TITLES).map(list),
  ];
}

function list(severity) {
  const all = findingsOf(severity);
  const shown = shownInFull.has(severity) ? all : all.slice(0, FIRST_SHOWN);
  const showRest = () => shownInFull.add(severity) && update();
  const more = shown.length < all.length && h("div.actions", button(`Show all ${counted(all.length, severity)}`, showRest));
  return all.length > 0 && section(TITLES[severity], shown.map(row), more);
}

const row = ({ severity, message, at }) =>
  notice(severity, message, at && [" ", button("Show on the map", () => showPlace(at), { class: "link" })]);
