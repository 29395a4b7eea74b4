// What the end-to-end tests share. A sign-in from the popup goes like this:
//
//   const server = await startOutpass({ config: "…" });
//   const browser = await launchChromium();
//   const { popup } = await loadStarter(browser, server);
//   const ada = await server.createUser();
//   await submitPassword(await popup.clickSignIn(), ada);
//   await popup.waitForEmail(ada.email);
//   await browser.close();
//   await server.stop();
export * from "./browser.js";
export * from "./http.js";
export * from "./outpass.js";
export * from "./postgres.js";
export * from "./process.js";
export * from "./signin-page.js";
export * from "./starter.js";
