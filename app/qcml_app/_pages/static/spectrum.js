// The spectrum that a USI names, with its peptide's ions.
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
    fill(result, card(found.usi, facts.filter(Boolean).join(" · "), plot(440, traces, {xaxis: {title: "m/z", showgrid: false}, yaxis: {title: "relative intensity (%)", range: [0, 108]}})));
  }
  if (usi.value) show();
})();
