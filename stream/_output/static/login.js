// Asks for the token of a service that has one.
"use strict";

function askForToken() {
  const refused = sessionStorage.getItem(TOKEN_KEY) !== null;
  sessionStorage.removeItem(TOKEN_KEY);
  const hint = "It is the one in the service's --token-file or TIMEREACH_TOKEN, and is kept only in this tab.";
  setText($("login-note"), refused ? `That token was refused. ${hint}` : hint);
  $("login").hidden = false;
  $("token").focus();
  return new Promise((resolve) => {
    $("login").onsubmit = (event) => {
      event.preventDefault();
      // A header cannot carry other characters; fetch would fail as if the service were down.
      sessionStorage.setItem(TOKEN_KEY, $("token").value.trim().replace(/[^ -~]/g, "?"));
      $("token").value = "";
      $("login").hidden = true;
      resolve();
    };
  });
}
