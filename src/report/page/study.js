
// What the page says of the sweep itself: the equation, the study, the device and the audit.

/** @param {string} name @returns {string} */
function linkInWords(name) {
  const link = manifest.study.links[name];
  const factor = (written) => (/^[\w.]+$/.test(written) ? written : `(${written})`);
  const speed = link.exponent === undefined ? "d'" : `sign(d') |d'|^${factor(link.exponent)}`;
  const yields = link.yield === undefined ? "" : ` (yielding at ${link.yield})`;
  const laws = [["stiffness", `d${yields}`], ["damping", speed], ["friction", "sign(d')"]].filter(([key]) => link[key] !== undefined);
  const terms = laws.map(([key, term]) => `${factor(link[key])} ${term}`);
  if (link.force !== undefined) terms.push(`${link.force}, where u is d and v is d'`);
  return `  ${name}, ${endsOf(link)}: ${terms.join(" + ")}`;
}

/** @returns {string} */
function signalInWords([name, { file }]) {
  const files = axisOf(name)?.files;
  if (files?.length > 1) return `${name} = each of ${files.length} records in turn`;
  return `${name} = ${typeof (files?.[0] ?? file) === "string" ? `the record ${files?.[0] ?? file}` : "the given samples"}`;
}

/** @returns {string} */
function equation({ model: { operator, force, damping, block, ground, participation }, signals }) {
  const [mass, stiffness] = hasRows ? [" M", "K"] : ["", "S"];
  const others = [ground !== undefined && `-${mass} ground`, linkNames.length > 0 && "- links"].filter(Boolean);
  const load = [...(String(force) === "0" && others.length > 0 ? [] : [force]), ...others].join(" ");
  const drag = damping === undefined ? `(beta ${stiffness} + gamma${mass})` : "D";
  const meanings = block ? [`force = ${load}`] : [
    !hasRows && `S = ${operator === "laplacian" ? "minus the Laplacian" : "the biharmonic operator"}`,
    operator === "modes" && "K and M have the given frequencies and shapes",
    drag === "D" && `D = ${damping} on each mode`,
  ];
  return [
    block
      ? `Each mode of the ${operator === "modes" ? "model" : operator}:  (u, v)' = ${JSON.stringify(block)} (u, v) + (0, force)`
      : `${mass} u_tt + (alpha ${stiffness} + delta${mass}) u + ${drag} u_t = ${load}`.trim(),
    ...meanings,
    ground !== undefined && `ground = ${ground}, the acceleration of the supports; u is relative to them`,
    ground !== undefined && participation !== undefined && "Each mode is driven by its `participation` times ground",
    ...Object.entries(signals ?? {}).map(signalInWords),
    linkNames.length > 0 && "links = the forces with which these resist their stroke d, the difference of u between their ends:",
    ...linkNames.map(linkInWords),
  ].filter(Boolean).join("\n");
}

/** @returns {string} */
function asToml(value) {
  if (Array.isArray(value)) return `[${value.map(asToml).join(", ")}]`;
  return typeof value === "object" ? `{ ${assignments(value).join(", ")} }` : JSON.stringify(value);
}
const assignments = (table) => Object.entries(table).filter(([, value]) => value !== null).map(([key, value]) => `${key} = ${asToml(value)}`);

function describeSweep() {
  const { done, audit, study, runs } = manifest;
  const counts = [[done.runs - done.diverged - done.inexact, "ok"], [done.inexact, "inexact"], [done.diverged, "diverged"]];
  byId("counts").textContent = `${counted(runs, "run")}: ${counts.filter(([count]) => count > 0).map((pair) => pair.join(" ")).join(", ")}`;
  const unfinished = manifest.complete ? [] : [`This sweep is unfinished: ${done.runs} of ${runs} runs are done, and none is audited.`];
  byId("warnings").append(...[...unfinished, ...manifest.warnings].map((warning) => element("li", `Warning: ${warning}`)));
  byId("notes").append(...manifest.notes.map((note) => element("li", `Note: ${note}`)));
  byId("equation").textContent = equation(study);
  const tables = Object.entries(study).filter(([, table]) => assignments(table).length > 0);
  byId("study").textContent = tables.map(([name, table]) => [`[${name}]`, ...assignments(table)].join("\n")).join("\n\n");
  const error = (size) => (audit ? `${format(size ?? NaN, 2)}, the worst of ${audit.runs.length} repeated in f64` : "unknown, as there was no audit");
  define(byId("facts"), [
    ...manifest.solved_by.map(({ adapter, driver, tuning }) => ["Solved on", `${adapter ? `${adapter} (${driver})` : `the CPU, ${manifest.threads} threads`}; ${tuning}`]),
    ["Precision", manifest.precision],
    ["Time", `${format(manifest.timings.solve_seconds, 3)} s, by wavesweep ${manifest.version}`],
    ["Rounding error", error(audit?.rounding_error)],
    ["Step error", error(audit?.step_error)],
    ["Space error", audit?.space_note ? `not measured, since ${audit.space_note}` : error(audit?.space_error)],
  ]);

  const [layouts, withPictures] = [Object.values(details.layouts), Object.keys(details.runs).length];
  const leftOut = [
    summary.count < done.runs && `The overview has ${summary.count} of the ${done.runs} runs.${recordAxes.length > 0 ? "" : " The best runs are chosen from all."}`,
    !canPool && "Some records, and with them the mean and the worst over the records.",
    summary.rounded && "Digits past the sixth.",
    layouts.length > 0 && withPictures < done.runs && `The pictures of all but ${withPictures} runs: the best, and others spread over the sweep.`,
    layouts.some(({ shape, places }) => shape.some((length, axis) => places[axis].length < length)) && "Some nodes, frames or probes of the pictures. Fast ripples may be missed.",
    layouts.length > 0 && "The velocity v, and the digits of pictures past the third.",
  ].filter(Boolean);
  byId("left-out").append(...(leftOut.length > 0 ? leftOut : ["Nothing."]).map((text) => element("li", text)));
}
