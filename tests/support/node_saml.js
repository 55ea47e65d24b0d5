// Calls node-saml once. Standard input is {options, method, argument}, and standard output the result, both in JSON.
"use strict";

const { readFileSync } = require("node:fs");
const { SAML } = require("@node-saml/node-saml");

const { options, method, argument } = JSON.parse(readFileSync(0, "utf8"));
const saml = new SAML(options);
const methods = {
  metadata: () => saml.generateServiceProviderMetadata(null, null),
  login: () => saml.getAuthorizeUrlAsync("", undefined, {}),
  receive: async () => (await saml.validatePostResponseAsync({ SAMLResponse: argument })).profile,
};

Promise.resolve()
  .then(methods[method])
  .then(
    (result) => ({ result }),
    (error) => ({ error: error.message }),
  )
  .then((outcome) => process.stdout.write(JSON.stringify(outcome)));
