// Submitted while the page still loads, the form takes this page's place in the history,
// so the Back button does not stop here.
document.getElementById("onward").submit();
