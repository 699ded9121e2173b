// Drop files to validate, repair or convert them.
"use strict";

(() => {
  const limit = Number(document.body.dataset.limit);
  const profile = choice([["default", "Default"], ["strict", "Strict: every MUST is an error"]]);
  const picker = el("input", {type: "file", multiple: true, onchange() { take(picker.files); picker.value = ""; }});
  const zone = el("label.drop.empty", picker, el("h3", "Drop files here, or click to choose"),
    el("p.muted", `mzQC, qcML or mzTab, up to ${shown(limit / 1e6)} MB each. Tables and search results can be converted. Nothing is kept.`));
  const results = el("div");
  fill(page, zone, el(".row", field("Profile", profile)), results);

  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => { event.preventDefault(); zone.classList.remove("over"); take(event.dataTransfer.files); });

  const take = (files) => results.prepend(...[...files].map(examine));

  function examine(file) {
    const [findings, account] = [el("div", el(".card.muted", "Checking…")), el("div")];
    const send = (path, values) => request(path, {name: file.name, ...values}, {method: "POST", body: file});
    const failure = (error) => el(".card.edge.error", withCode(sentence(error.message)));
    const action = (text, path, values, spec = "") => el(`button${spec}`, text, {async onclick() {
      this.disabled = true;
      try {
        const response = await send(path, values());
        const name = decodeURIComponent(response.headers.get("Content-Disposition")?.split("''")[1] || `${file.name}.html`);
        const {notes = [], valid} = JSON.parse(response.headers.get("Qcml-Account") || "{}");
        save(await response.blob(), name);
        fill(account, el(`.card.edge.${valid === false ? "warning" : "good"}`, el("h3", `Saved ${name}`),
          valid === false && el("p", "Some errors need a person. Drop the saved file here to see them."), el("ul.small", notes.map((note) => el("li", note)))));
      } catch (error) { fill(account, failure(error)); }
      this.disabled = false;
    }});
    const format = choice(["mzQC", "qcML", "mzTab", "tsv", "csv", "xlsx"]);
    format.ariaLabel = "Format";
    const actions = el(".row", action("Save findings", "validate", () => ({format: "html", profile: profile.value})), action("Convert to", "convert", () => ({to: format.value})), format);
    if (file.size > limit) return el("section", el("h2", file.name), failure(new Error("the file is over the limit; `qcml serve --max-upload` raises it")));
    send("validate", {format: "both", profile: profile.value}).then((response) => response.json()).then(({files: [report], html}) => {
      findings.innerHTML = html; // the server has escaped all that came from the file
      format.value = {mzQC: "qcML", mzTab: "tsv", "mzTab-M": "tsv"}[report.format] || "mzQC";
      if (report.findings.some((finding) => finding.fixable)) actions.prepend(action("Repair and save", "fix", () => ({}), ".primary"));
    }, (error) => fill(findings, failure(error)));
    return el("section", el("h2", file.name), actions, account, findings);
  }
})();
