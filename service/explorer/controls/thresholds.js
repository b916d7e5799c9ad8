// The editor of capacity lines.

import { button, byId, el, redraw } from "../dom.js";
import { announce, edited, on, state, watchedSeries } from "../state.js";
import { grid, numberField, selectField, textField, unusedName } from "./fields.js";

/** A line means nothing without the curve that it limits. */
function showSeries(name) {
  if (!state.scenario.series.includes(name)) state.scenario.series.push(name);
  announce("series");
  edited();
}

function card(item, position) {
  const at = `/thresholds/${position}`;
  const remove = () => {
    state.scenario.thresholds.splice(position, 1);
    draw();
    edited();
    byId("add-threshold").focus();
  };
  return el("fieldset", { class: "item", "data-pointer": at },
    el("legend", {}, "Capacity line"),
    textField("Name", item, "name", { at: `${at}/name` }),
    grid(
      selectField("Series", item, "series", state.model.series, { at: `${at}/series`, changed: () => showSeries(item.series) }),
      numberField("Level", item, "value", { at: `${at}/value` })),
    button("Remove", remove));
}

const draw = () => redraw(byId("thresholds"), state.scenario.thresholds.map(card));

byId("add-threshold").addEventListener("click", () => {
  const { thresholds, population } = state.scenario;
  const value = Number((population / 20).toPrecision(1)) || 1;
  thresholds.push({ name: unusedName("capacity", thresholds), series: watchedSeries(), value });
  draw();
  showSeries(watchedSeries());
  byId("thresholds").querySelector("fieldset:last-of-type input").focus();
});
on("opened", draw);
