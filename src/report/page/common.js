
// Text and plots. Whatever comes from the study reaches the page as a text node.

/** @param {string} id */
const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {...(Node|string)} children @returns {HTMLElement} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {number|string} value @param {number} digits @returns {string} */
function format(value, digits = 6) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "none";
  if (Number.isInteger(value) && Math.abs(value) < 1e10) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6 ? rounded.toExponential() : String(rounded);
}

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** The names of each signal's records, without the folders that they all share. */
const shortFiles = new Map(axes.filter((axis) => axis.files).map(({ name, files }) => {
  const folders = files[0].match(/[^/\\]*[/\\]/g) ?? [];
  while (!files.every((file) => file.startsWith(folders.join("")))) folders.pop();
  return [name, files.map((file) => file.slice(folders.join("").length))];
}));

/** A column's value as text: for a signal, the name of its record. @param {string} name @param {number|string} value */
const label = (name, value, digits = 4) => shortFiles.get(name)?.[value] ?? format(value, digits);

/** The label at an index along the parameter's axis, which an unfinished sweep may not have reached. @param {string} name @param {number} place */
function labelAt(name, place) {
  const axis = axisOf(name);
  return label(name, axis.files ? (axis.kept?.[place] ?? place) : (columns.get(name)[place * axis.stride] ?? NaN));
}

/** @param {HTMLElement} list @param {Array<[string, string]>} pairs */
function define(list, pairs) {
  list.replaceChildren(...pairs.map(([name, value]) => element("div", element("dt", name), element("dd", value))));
}

/** Plotly reads its labels as a little HTML, with templates in %{...}. @param {string} text */
const plain = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** @param {string} name @param {Array<[any, string]>} options @param {any} current @param {Function} set */
function selector(name, options, current, set) {
  const select = element("select", ...options.map(([value, text]) => new Option(text, text, false, value === current)));
  select.name = name;
  select.onchange = () => {
    set(options[select.selectedIndex][0]);
    document.getElementsByName(name)[0]?.focus();
  };
  return element("label", name, select);
}

/** An axis for Plotly. If `values` are given, it is a log axis that spans them. @param {string} name @param {Float64Array|false} values */
function plotAxis(name, values = false) {
  const axis = { title: { text: plain(name), standoff: 8 }, automargin: true, exponentformat: "e", zeroline: false, ticks: "outside" };
  if (!values) return { ...axis, type: "linear" };
  const powers = values.map(Math.log10).filter(Number.isFinite).sort();
  const [lowest, decades] = [Math.floor(powers[0]), powers.at(-1) - powers[0]];
  // Between whole decades, Plotly would label ticks with bare digits.
  const tickvals = [0, 1, 2, 3, 4].flatMap((power) => (decades < 2 ? [1, 2, 5] : [1, 3]).map((digit) => Number(`${digit}e${lowest + power}`)));
  const ticks = decades > 0.9 && decades <= 3 ? { tickvals, ticktext: tickvals.map((value) => format(value)) } : {};
  return { ...axis, type: "log", ...ticks };
}

/** @param {string} name */
const colourBar = (name) => ({ title: { text: plain(name), side: "right" }, thickness: 14, exponentformat: "e" });

/** @param {HTMLElement} place @param {object[]} traces @param {object} layout */
function plot(place, traces, layout) {
  const shared = {
    margin: { l: 10, r: 10, t: 34, b: 10 },
    font: { family: "system-ui, sans-serif", size: 13 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
  };
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.react(place, traces, { ...shared, ...layout }, { responsive: true, displaylogo: false, modeBarButtons: buttons });
}
