routerAdd("GET", "/me", (event) => event.string(200, event.auth.id), $apis.requireAuth());
