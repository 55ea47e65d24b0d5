// The tab holds a proposal that a facility handed back while the person signs in. The editor takes it from there.
// If the browser allows no storage, this fails, and the page's own button does the job.
sessionStorage.setItem("umbrella-handed-back/1", document.getElementById("carry").elements.proposal.value);
location.replace("/proposals");
