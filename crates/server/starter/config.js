export const config = {
  // Outpass's public URL. The two match patterns in manifest.json name the same host.
  url: "__OUTPASS_URL__",
  signInUrl: "__OUTPASS_SIGN_IN_URL__", // Your app's own page. With this, the match patterns name its host instead.
  extension: "__OUTPASS_EXTENSION__",
  // Your API's origins, such as "https://api.example.com". `outpass.fetch` calls only these and Outpass.
  apiOrigins: [],
  // The popup's Backend tab takes these two kinds of pasted token. With both off, the tab is hidden.
  personalTokens: true,
  taskTokens: true,
};
