// A real OpenID Connect provider, oidc-provider, that signs in whoever the cookie `person` names.
import { createServer } from "node:http";
import Provider from "oidc-provider";

const people = {
  ada: { name: "Ada <Lovelace>", email: "ada@example.org", email_verified: true, groups: ["physics"] },
  mallory: { name: "ada", email: "ada@example.org", email_verified: false, groups: ["cid"] },
};
const server = createServer().listen(0, "127.0.0.1", () => {
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(issuer, {
    clients: [{ client_id: "gitrepo", client_secret: "the secret", redirect_uris: [process.argv[2]] }],
    claims: { openid: ["sub"], profile: ["name", "groups"], email: ["email", "email_verified"] },
    features: { devInteractions: { enabled: false } },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
    pkce: { required: () => true },
  });
  const answer = provider.callback();
  server.on("request", async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return answer(request, response);
    const accountId = request.headers.cookie.match(/person=(\w+)/)[1];
    const grant = new provider.Grant({ accountId, clientId: "gitrepo" });
    grant.addOIDCScope("openid profile email");
    await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
  });
  console.log(issuer);
});
