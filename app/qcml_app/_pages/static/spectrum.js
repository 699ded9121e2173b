// The spectrum that a USI names, with its peptide's ions, and the spectra in the index that are like it.
"use strict";

(() => {
  if (!document.body.dataset.spectra) return fill(page, notice("No data folder", "Start the server with the folder of your mzML, mzXML or MGF files: `qcml serve --data FOLDER`"));
  const usi = el("input", {value: asked.get("usi") || "", placeholder: "mzspec:USI000000:run:scan:1234:PEPTIDEK/2", required: true, spellcheck: false});
  const tolerance = el("input", {type: "number", value: asked.get("tolerance") || 0.05, min: 0.001, max: 2, step: "any"});
  const result = el("div", notice("Paste a Universal Spectrum Identifier", "Its run is looked up in the data folder. With a peptide at its end, the b and y ions are labelled."));
  fill(page, el("form.row.fields", {onsubmit(event) { event.preventDefault(); show(); }}, field("USI", usi, ".grow"), field("Tolerance (m/z)", tolerance), el("button.primary", "Show")), result);

  let latest = 0;
  async function show() {
    const values = {usi: usi.value, tolerance: tolerance.value};
    history.replaceState(null, "", address("/spectrum", values));
    complain(null);
    fill(result);
    const turn = ++latest;
    const found = await api("spectrum", values);
    if (turn !== latest) return;
    const top = found.intensities.reduce((a, b) => Math.max(a, b), 0) || 1;
    const peaks = found.mzs.map((mz, n) => ({mz, height: 100 * found.intensities[n] / top, label: found.labels[n]}));
    const kinds = [["unlabelled", undefined, PALETTE[7]], ["precursor", "p", tone("good")], ["b ions", "b", PALETTE[0]], ["y ions", "y", tone("error")]];
    const traces = kinds.flatMap(([name, letter, color]) => {
      const own = peaks.filter((peak) => peak.label?.[0] === letter);
      const isWritten = (peak) => peak.label && peak.height > (isNarrow() ? 20 : 1) && (!peak.label.includes("-") || peak.label.includes("PO4"));
      return own.length ? [
        {name, legendgroup: name, mode: "lines", line: {color, width: letter ? 1.8 : 1}, hoverinfo: "skip", x: own.flatMap((peak) => [peak.mz, peak.mz, null]), y: own.flatMap((peak) => [0, peak.height, null])},
        {legendgroup: name, showlegend: false, mode: "text", textposition: "top center", textfont: {color}, cliponaxis: false, x: own.map((peak) => peak.mz), y: own.map((peak) => peak.height),
          text: own.map((peak) => (isWritten(peak) ? peak.label : "")), hovertext: own.map((peak) => `${peak.mz.toFixed(4)} ${peak.label || ""}`), hoverinfo: "text"},
      ] : [];
    });
    const sum = (own) => own.reduce((total, peak) => total + peak.height, 0);
    const facts = [
      plural(peaks.length, "peak"), found.precursor_mz && `precursor m/z ${found.precursor_mz.toFixed(4)}`, found.charge && `charge ${found.charge}`,
      found.calculated_mz && `calculated m/z ${found.calculated_mz.toFixed(4)}`,
      found.calculated_mz && `${Math.round(100 * sum(peaks.filter((peak) => peak.label)) / (sum(peaks) || 1))}% of the intensity labelled`, ...found.notes,
    ];
    fill(result, card(found.usi, facts.filter(Boolean).join(" · "), plot(440, traces, {xaxis: {title: "m/z", showgrid: false}, yaxis: {title: "relative intensity (%)", range: [0, 108]}})),
      found.precursor_mz ? similarSpectra(found) : null);
  }

  function similarSpectra(found) {
    if (!found.has_index) return el("p.muted.small", withCode("To list similar spectra, make an index with `qcml index add`, and start the server with `--index`."));
    const mode = choice([["", "The same precursor"], ["true", "With a modification too"]], "", search);
    const least = el("input", {type: "number", value: 0.7, min: 0, max: 1, step: 0.05, onchange: search});
    const within = el("input", {type: "number", placeholder: "from the peaks", min: 0.001, max: 2, step: "any", onchange: search});
    const [list, mirror] = [el("div"), el("div")];
    let lastSearch = 0;
    async function search() {
      const turn = ++lastSearch;
      fill(list, el("p.muted", "Searching…"));
      fill(mirror);
      const values = {usi: found.usi, open: mode.value, min_score: least.value, tolerance: within.value};
      const answer = await api("spectrum/similar", values).catch((error) => error);
      if (turn !== lastSearch) return;
      if (answer instanceof Error) return fill(list, el("p.muted", withCode(sentence(answer.message))));
      if (!answer.matches.length) return fill(list, el("p.muted", "No spectrum in the index reaches this cosine."));
      const buttons = new Map(answer.matches.map((match) => [match, el("button", "Compare", {onclick: () => compare(match)})]));
      function compare(match) {
        buttons.forEach((button, each) => (button.ariaPressed = each === match));
        fill(mirror, mirrorPlot(answer, match, values.open));
      }
      fill(list, table([
        {title: "", value: () => "", cell: (match) => buttons.get(match)},
        {title: "Cosine", value: (match) => match.score, cell: (match) => match.score.toFixed(3)},
        {title: "Peaks", about: "Matched peaks", value: (match) => match.matched_peaks},
        {title: "Δ mass", about: "This spectrum minus the match, in dalton", value: (match) => match.mass_difference, cell: (match) => match.mass_difference?.toFixed(3)},
        {title: "Could be", about: "By mass alone", value: (match) => match.unimod[0]},
        {title: "Peptidoform", value: (match) => (match.decoy ? "decoy" : match.peptidoform)},
        {title: "Spectrum", value: (match) => match.usi || `${match.library_file}: ${match.name}`, cell: (match) => match.usi?.replace(/^mzspec:(USI000000:)?/, "") || match.name},
      ], answer.matches, {pageSize: 8}));
      compare(answer.matches.find((match) => match.score < 0.999999) || answer.matches[0]);
    }
    search();
    return card("Similar spectra", null, el(".row.fields", field("Search", mode), field("Least cosine", least), field("Fragments within (m/z)", within)), list, mirror);
  }

  /** The spectrum above and its match below, with the peaks that were compared. */
  function mirrorPlot(query, match, isOpen) {
    const shift = isOpen && Math.abs(match.mass_difference) > query.tolerance ? match.mass_difference : 0;
    const peaksOf = (own, other, sign) => {
      const top = Math.max(...own.intensities);
      const has = (mz) => other.mzs.some((each) => Math.abs(each - mz) <= query.tolerance);
      return own.mzs.map((mz, n) => ({mz, height: sign * 100 * own.intensities[n] / top, kind: has(mz) ? 1 : shift && has(mz - sign * shift) ? 2 : 0}));
    };
    const peaks = [...peaksOf(query, match, 1), ...peaksOf(match, query, -1)];
    const traces = [["in one only", PALETTE[7]], ["in both", PALETTE[0]], ["shifted by the mass difference", PALETTE[1]]].flatMap(([name, color], kind) => {
      const own = peaks.filter((peak) => peak.kind === kind);
      return own.length ? [{name, mode: "lines", line: {color, width: kind ? 1.8 : 1}, hovertemplate: "%{x:.4f}<extra></extra>",
        x: own.flatMap((peak) => [peak.mz, peak.mz, null]), y: own.flatMap((peak) => [0, peak.height, null])}] : [];
    });
    const yaxis = {title: "square root of intensity (%)", range: [-105, 105], zeroline: true, zerolinecolor: tone("line"), tickvals: [-100, -50, 0, 50, 100], ticktext: ["100", "50", "0", "50", "100"]};
    return [
      el("p.muted.small", `This spectrum is above, and ${match.usi || match.name} is below. The filtered peaks are shown, matched within ${query.tolerance} m/z.`),
      plot(400, traces, {showlegend: true, xaxis: {title: "m/z", showgrid: false}, yaxis}),
    ];
  }

  if (usi.value) show();
})();
