// What the page is showing, and who hears when it changes.

export const state = {
  /** A catalog entry, or a pasted definition in the same shape. */
  model: null,
  /** Exactly what is sent to /v1/simulate. */
  scenario: null,
  /** The pinned scenario, and the series that its model has. */
  baseline: null,
  log: false,
};

const events = new EventTarget();

/** `opened`: the scenario was replaced. `edited`: it changed. `rescaled`: the log scale was switched. */
export const on = (name, listener) => events.addEventListener(name, listener);
export const announce = (name) => events.dispatchEvent(new Event(name));
export const edited = () => announce("edited");

export function open(model, scenario) {
  Object.assign(state, { model, scenario: withoutNulls(scenario) });
  announce("opened");
  edited();
}

export const withoutNulls = (value) =>
  JSON.parse(JSON.stringify(value), (_, item) => item ?? undefined);

/** A model may well have a parameter called `constructor`. */
export const own = (object, name) => (Object.hasOwn(object, name) ? object[name] : undefined);

export const meaning = (name) => own(state.model.descriptions, name);

/** The series most worth watching: the last infected compartment is the one that needs care. */
export function watchedSeries() {
  const { infected, compartments } = state.model.definition;
  return infected.at(-1) ?? compartments.at(-1);
}

/** The first of these takes whoever the seeding leaves over. */
export const peopleOf = ({ compartments, not_people: others }) =>
  compartments.filter((name) => !others?.includes(name));

/** Such a population follows the parameters, unless the scenario gives one. */
export const hasOwnPopulation = ({ population }) => typeof population === "string";
