
// The list of the best, and the caveats shown with it.

const BEST_SHOWN = 10;

/**
 * The best points, each with the run to look at, and counts of those that could not be ranked.
 * Runs under different records do not compete, since the mildest record would always win.
 */
function rank(view) {
  const behind = recordsBehind(view);
  const free = axes.filter((axis) => !behind.includes(axis));
  const points = pointsAlong(free, view).map(pointsOf(view));
  const count = (status) => points.filter((point) => point.status === status).length;
  const empty = points.filter((point) => point.status === "ok" && Number.isNaN(point.value)).length;
  if (behind.length === 0) {
    const runs = summary.best[view.column]?.[view.wants === "lowest" ? 0 : 1] ?? [];
    const best = runs.map((run) => ({ run, runs: [run], value: valuesOf(run).get(view.column), off: isOff(run, view.column) }));
    return { best, empty, inexact: manifest.done.inexact, diverged: manifest.done.diverged };
  }
  const sign = view.wants === "lowest" ? 1 : -1;
  const best = points
    .filter((point) => point.status === "ok" && Number.isFinite(point.value))
    .sort((a, b) => sign * (a.value - b.value))
    .slice(0, BEST_SHOWN)
    .map((point) => ({ run: runOf(point.row), runs: point.rows.map(runOf), value: point.value, off: isPointOff(point, view.column) }));
  return { best, empty, inexact: count("inexact"), diverged: count("diverged"), unfinished: count("unfinished"), isPartial: free.some((axis) => axis.kept) };
}

/** The parameters at whose lowest or highest value a run lies. Records are in no order, so they have no edge. @returns {string[]} */
function edgesOf(run) {
  const values = valuesOf(run);
  return sweptNames.filter((name) => name !== "initial" && !axisOf(name).files).filter((name) => {
    const sorted = columns.get(name).toSorted();
    const [lowest, highest, own] = [sorted[0], sorted.at(-1), values.get(name)];
    // Points that are drawn at random never lie on the edge itself.
    const reach = axisOf(name).isCloud ? Math.floor(sorted.length / 50) : 0;
    const hasAnInside = sorted.some((value) => lowest < value && value < highest);
    const slack = summary.rounded ? 1e-5 * Math.abs(own) : 0;
    return hasAnInside && (own <= sorted[reach] + slack || own >= sorted.at(-1 - reach) - slack);
  });
}

/** @returns {string[]} */
function rankingCaveats(view, { best, empty, inexact, diverged, unfinished, isPartial }) {
  const [{ column }, isPooled] = [view, pooledAxes(view).length > 0];
  const [noun, where] = isPooled ? ["case", " under at least one record"] : ["run", ""];
  const edges = best.length > 0 ? edgesOf(best[0].run) : [];
  const unranked = (count, why) => count > 0 && `Not ranked: ${counted(count, noun)} ${why}${where}.`;
  return [
    isDoubtful(column) && `The audit found ${column} to be off, so this order may be wrong. A "?" marks the runs with too large an error. The audit repeated only a few runs, so others may be off too.`,
    edges.length > 0 && `The best ${noun} lies at the edge of the swept range of ${edges.join(" and ")}. A better one may lie beyond it.`,
    isPartial && "The sweep is thinned to fit this page, and only what the page holds is ranked.",
    unranked(diverged, "that diverged"),
    unranked(inexact, "that missed the tolerance"),
    unranked(empty, `with no ${column}`),
    unranked(unfinished, "still to be run"),
  ].filter(Boolean);
}

/** @param {(run: number) => any} choose */
function drawBest(view, ranking, choose) {
  const behind = recordsBehind(view).map((axis) => axis.name);
  const isPooled = pooledAxes(view).length > 0;
  const [names, records] = [sweptNames.filter((name) => !behind.includes(name)), isPooled ? behind : []];
  const line = ({ run, runs, value, off }) => {
    const values = valuesOf(run);
    const cells = [format(value, 4) + (off ? " ?" : ""), ...[...names, ...records].map((name) => label(name, values.get(name)))];
    const row = element("tr", ...(isPooled ? cells : [String(run), ...cells]).map((text) => element("td", text)));
    Object.assign(row, { tabIndex: 0, className: runs.includes(view.run) ? "chosen" : "", onclick: () => choose(run) });
    row.onkeydown = (event) => event.key === "Enter" && choose(run);
    return row;
  };
  const heads = [...(isPooled ? [] : ["run"]), quantity(view), ...names, ...records.map((name) => `worst ${name}`)];
  byId("best-title").textContent = `Best ${isPooled ? "cases" : "runs"}${recordsInWords(view)}`;
  byId("best").replaceChildren(element("thead", element("tr", ...heads.map((name) => element("th", name)))), element("tbody", ...ranking.best.map(line)));
  byId("best-warnings").replaceChildren(...rankingCaveats(view, ranking).map((text) => element("li", text)));
}
