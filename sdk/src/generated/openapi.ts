// Generated from docs/openapi.json by `npm run build`. Do not edit.
export interface paths {
    "/.well-known/jwks.json": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The keys that sign web sessions' JWTs. Whoever verifies with them sees a revocation only at the JWT's expiry.
         * @description For anyone.
         */
        get: operations["get_jwks"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/.well-known/oauth-authorization-server": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The OAuth endpoints, and what they support (RFC 8414).
         * @description For anyone.
         */
        get: operations["get_oauth_metadata"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/data/.well-known/jwks.json": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The keys of data tokens: the one that signs, any that is about to, and any whose tokens are still live.
         * @description For anyone.
         */
        get: operations["get_data_jwks"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/data/.well-known/openid-configuration": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The OpenID discovery document, by which a service finds the keys of data tokens.
         * @description For anyone.
         */
        get: operations["get_data_discovery"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/healthz": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Whether the process is up.
         * @description For anyone.
         */
        get: operations["health"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/oauth/device_authorization": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Starts the device grant (RFC 8628), for a client that an operator has registered with `device`. */
        post: operations["oauth_device_authorization"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/oauth/introspect": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Whether an access token is live (RFC 7662), with its `sub`, `aud`, `scope`, `client_id` and `exp`.
         * @description It applies no route rule. A token of any other kind is not `active`.
         *
         *     For a service key.
         */
        post: operations["oauth_introspect"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/oauth/register": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** A client registers itself (RFC 7591), if `dynamic_registration` is on. */
        post: operations["oauth_register"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/oauth/revoke": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Ends the whole grant that a token belongs to (RFC 7009). An unknown token is no error. */
        post: operations["oauth_revoke"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/oauth/token": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Trades a code, a device code or a refresh token for tokens. A repeated refresh gets the same ones. */
        post: operations["oauth_exchange"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/openapi.json": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * This document.
         * @description For anyone.
         */
        get: operations["get_openapi"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/readyz": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Whether this node has heard from the database in the last 30 s, and so can answer checks.
         * @description For anyone.
         */
        get: operations["readiness"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Deletes the person's account, and the organizations that they own and are alone in.
         * @description The answer is 409 `last_owner` while they are the only owner of one that others depend on.
         *
         *     For a web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["delete_account"];
        options?: never;
        head?: never;
        /**
         * Changes the person's name or language.
         * @description For a web session.
         */
        patch: operations["update_account"];
        trace?: never;
    };
    "/v1/account/access": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * What opens the person's account besides their password, their address and this session.
         * @description For a web session.
         */
        get: operations["list_ways_in"];
        put?: never;
        post?: never;
        /**
         * Ends all of that, the keys that the person made too, and signs them out everywhere.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["end_ways_in"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/claim": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Whether the person must say if they made this account, and what depends on that.
         * @description For a web session.
         */
        get: operations["get_claim"];
        put?: never;
        /**
         * Answers "Did you make this account?".
         * @description For a web session.
         */
        post: operations["answer_claim"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/email": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Mails a link to a new address. Nothing changes until its token is confirmed.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["change_address"];
        /**
         * Voids the link of an address change that is not confirmed yet.
         * @description For a web session.
         */
        delete: operations["cancel_address_change"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/email/confirm": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Changes the person's address. The old one, if it was confirmed, gets a link that undoes this.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["confirm_address"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/email/undo": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Gives an account its old address back, and ends its sessions and every way in that changed since.
         * @description For anyone.
         */
        post: operations["undo_address_change"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/export": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * What Outpass holds about the person, as a file.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        get: operations["export_account"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/identities": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The person's linked accounts at providers.
         * @description For a web session.
         */
        get: operations["list_identities"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/identities/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Unlinks an account at a provider.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["remove_identity"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/passkeys": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The person's passkeys.
         * @description For a web session.
         */
        get: operations["list_passkeys"];
        put?: never;
        /**
         * Adds a passkey.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["add_passkey"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/passkeys/options": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * The options for `navigator.credentials.create`.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["start_adding_passkey"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/passkeys/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Removes a passkey.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["remove_passkey"];
        options?: never;
        head?: never;
        /**
         * Renames a passkey.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        patch: operations["rename_passkey"];
        trace?: never;
    };
    "/v1/account/password": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        /**
         * Sets the person's password and ends their other sessions.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        put: operations["set_password"];
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/totp": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The person's second factor. It answers 404 if they have none.
         * @description For a web session.
         */
        get: operations["get_totp"];
        put?: never;
        /**
         * Makes a secret for an authenticator app. It counts once a code has confirmed it.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["start_totp"];
        /**
         * Removes the person's second factor and recovery codes.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["remove_totp"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/totp/confirm": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Turns the second factor on with the app's first code, and makes this session `aal2`.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["confirm_totp"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/totp/recovery-codes": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Makes new recovery codes. The earlier ones stop working.
         * @description For a web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["replace_recovery_codes"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/verify": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Confirms the person's address with a mailed link's token.
         * @description For a web session.
         */
        post: operations["verify_address"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/account/verify/email": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Mails a link that confirms the person's address.
         * @description For a web session.
         */
        post: operations["send_verification_mail"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/audit-events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A person's own audit trail, newest first. A service key gets the whole trail, or one user's.
         * @description For a web session or a service key.
         */
        get: operations["list_audit_events"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/credentials/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes a stored credential of any kind.
         * @description For a service key or an operator's web session.
         */
        delete: operations["revoke_credential"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/data-tokens": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Trades a live credential for a short JWT that Supabase or PostgREST accepts.
         * @description For the kinds that `allow` lists under `[data_tokens]`. Outpass itself accepts the JWT nowhere.
         *
         *     For a credential of any kind but an OAuth token or a portal session.
         */
        post: operations["create_data_token"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/envoy/{*path}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The same as `/v1/verify`, for Envoy's `ext_authz`.
         * @description The request to decide on is this one: its method, and all of its path and query after `/v1/envoy`. So options go in
         *     the `path_prefix`, out of the caller's reach: `/v1/envoy;preflight=pass;signin=redirect`.
         */
        get: operations["envoy"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The events that the app has not accepted, newest first, and why.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_waiting_events"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/events/retry": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Sends every event that has failed again now, with three more days of retries.
         * @description For a service key or an operator's web session.
         */
        post: operations["retry_failed_events"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/events/{id}/retry": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Sends an event again now, with three more days of retries.
         * @description For a service key or an operator's web session.
         */
        post: operations["retry_event"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/explain": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Says what a token is and whether it may make a request, as `outpass explain` does. That counts as no use of it.
         * @description For a service key or an operator's web session.
         */
        post: operations["explain_token"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/extension-sessions": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A person's live extension sessions.
         * @description For a web session or a service key.
         */
        get: operations["list_extension_sessions"];
        put?: never;
        /**
         * Issues a session for an extension, as a child of the calling web session.
         * @description For a web session or a service key.
         */
        post: operations["create_extension_session"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/extension-sessions/refresh": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Trades an extension session's token for its successor. A retry gets the same successor.
         * @description Send the token as Bearer, or for a key-bound session as `Authorization: DPoP` with an RFC 9449 proof.
         */
        post: operations["renew_extension_session"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/extension-sessions/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes an extension session.
         * @description For a web session, a service key or the extension session itself.
         */
        delete: operations["revoke_extension_session"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/extensions": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The registered extensions.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_extensions"];
        put?: never;
        /**
         * Registers a browser extension, so that it can be given sessions.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["register_extension"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/extensions/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Removes an extension and ends its sessions.
         * @description For a service key or an operator's web session.
         */
        delete: operations["remove_extension"];
        options?: never;
        head?: never;
        /**
         * Changes an extension, for example to add the id that a store gave it.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes to set `chrome_ids`.
         */
        patch: operations["update_extension"];
        trace?: never;
    };
    "/v1/invitations/accept": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Spends an invitation and makes the person a member.
         * @description For a web session or a service key.
         */
        post: operations["accept_invitation"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/me": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Who a credential of any kind belongs to. */
        get: operations["me"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/oauth-clients": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The OAuth clients, however they were registered.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_oauth_clients"];
        put?: never;
        /**
         * Registers an OAuth client that the consent page vouches for.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["register_oauth_client"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/oauth-clients/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Removes a client and ends its grants.
         * @description For a service key or an operator's web session.
         */
        delete: operations["remove_oauth_client"];
        options?: never;
        head?: never;
        /**
         * Changes a client that an operator registered. Its grants go on.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes to set `redirect_uris`, `device`.
         */
        patch: operations["update_oauth_client"];
        trace?: never;
    };
    "/v1/oauth-consents": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * The consent page's answer. Its `Origin` must be Outpass's own.
         * @description For a web session.
         */
        post: operations["answer_oauth_consent"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/oauth-grants": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The apps that a person has connected.
         * @description For a web session or a service key.
         */
        get: operations["list_oauth_grants"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/oauth-grants/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Disconnects an app.
         * @description For a web session or a service key.
         */
        delete: operations["revoke_oauth_grant"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/oauth-resource": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The document that an API serves under `/.well-known/oauth-protected-resource` (RFC 9728).
         * @description For anyone.
         */
        get: operations["get_oauth_resource"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A person's organizations; for a service key that names no one, all of them.
         * @description For a web session or a service key.
         */
        get: operations["list_organizations"];
        put?: never;
        /**
         * Creates an organization, owned by the person.
         * @description For a web session or a service key.
         */
        post: operations["create_organization"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Deletes an organization with its keys, tokens and installations.
         * @description For a service key, or the web session of an organization's owner or above.
         */
        delete: operations["delete_organization"];
        options?: never;
        head?: never;
        /**
         * Renames an organization, or sets its limits. Only a service key or an operator sets limits.
         * @description For a service key, or the web session of an organization's admin or above, or of an operator.
         */
        patch: operations["rename_organization"];
        trace?: never;
    };
    "/v1/orgs/{org}/api-keys": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * An organization's live API keys.
         * @description For a service key, or the web session of an organization's admin or above, or its `admin` API key.
         */
        get: operations["list_api_keys"];
        put?: never;
        /**
         * Issues an API key.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        post: operations["create_api_key"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/api-keys/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes an API key.
         * @description For a service key, or the web session of an organization's admin or above, or its `admin` API key.
         */
        delete: operations["revoke_api_key"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/api-keys/{id}/rotate": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Issues a key like this one, and ends this one after the overlap.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        post: operations["rotate_api_key"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/audit-events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * An organization's audit trail, newest first.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        get: operations["list_org_audit_events"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/installations": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The plugins that an organization has installed.
         * @description For a service key, or the web session of an organization's member or above, or its `admin` API key.
         */
        get: operations["list_installations"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/installations/{plugin}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        /**
         * Installs a plugin, or changes what it is granted.
         * @description For a service key, or the web session of an organization's admin or above, or its `admin` API key.
         */
        put: operations["install_plugin"];
        post?: never;
        /**
         * Uninstalls a plugin, and ends its tokens for good.
         * @description For a service key, or the web session of an organization's admin or above, or its `admin` API key.
         */
        delete: operations["uninstall_plugin"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/invitations": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The open invitations.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        get: operations["list_invitations"];
        put?: never;
        /**
         * Makes a link with which one person can join, for 7 days.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        post: operations["create_invitation"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/invitations/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes an invitation.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        delete: operations["revoke_invitation"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/members": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * An organization's members.
         * @description For a service key, or the web session of an organization's member or above, or its `admin` API key.
         */
        get: operations["list_members"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/members/{user}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        /**
         * Sets a member's role. A service key also adds members this way. Nobody grants or changes a role above their own.
         * @description For a service key, or the web session of an organization's admin or above.
         */
        put: operations["put_member"];
        post?: never;
        /**
         * Removes a member and ends their tokens for the organization. Anyone but the last owner may remove themselves.
         * @description For a service key, or the web session of an organization's member or above.
         */
        delete: operations["remove_member"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/owners": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Gives an organization an owner, as when it has lost its last.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["add_owner"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/orgs/{org}/usage": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The calls of an organization's API keys, by day and key. The latest day comes first.
         * @description For a service key, or the web session of an organization's admin or above, or its `admin` API key.
         */
        get: operations["list_org_usage"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/personal-tokens": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A person's live tokens.
         * @description For a web session or a service key.
         */
        get: operations["list_personal_tokens"];
        put?: never;
        /**
         * Issues a token for a person to paste into an extension.
         * @description For a web session or a service key.
         */
        post: operations["create_personal_token"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/personal-tokens/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes a personal token.
         * @description For a web session or a service key.
         */
        delete: operations["revoke_personal_token"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/plugin-tokens": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Issues a token to a member of an organization, for a plugin that it has installed.
         * @description For a web session or a service key.
         */
        post: operations["create_plugin_token"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/plugins": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The registered plugins.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_plugins"];
        put?: never;
        /**
         * Registers a plugin, so that organizations can install it.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["register_plugin"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/plugins/jwks.json": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The keys that sign the tokens of ES256 plugins. Whoever verifies with them sees an uninstall only at expiry.
         * @description For anyone.
         */
        get: operations["get_plugin_jwks"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/plugins/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Removes a plugin, and uninstalls it everywhere.
         * @description For a service key or an operator's web session.
         */
        delete: operations["remove_plugin"];
        options?: never;
        head?: never;
        /**
         * Changes a plugin.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes to set `origin`.
         */
        patch: operations["update_plugin"];
        trace?: never;
    };
    "/v1/portal-links": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Makes a link that opens Outpass's pages as a person who signs in at the app.
         * @description It works once, within 60 s, and gives a session of one hour. A web session must be an issuer's.
         *
         *     For a web session or a service key.
         */
        post: operations["create_portal_link"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/service-keys": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The live service keys.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_service_keys"];
        put?: never;
        /**
         * Issues a key for the app's own backend.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        post: operations["create_service_key"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/service-keys/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes a service key.
         * @description For a service key or an operator's web session.
         */
        delete: operations["revoke_service_key"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/session/org": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        /**
         * Switches the organization that this web session acts in.
         * @description For a web session.
         */
        put: operations["switch_organization"];
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/session/refresh": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Renews both cookies. The refresh cookie alone authenticates this, and several tabs may call it at once. */
        post: operations["refresh_web_session"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/setup": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Trades the link that `outpass serve` prints for the first operator account.
         * @description For anyone.
         */
        post: operations["create_first_operator"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/callback": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Signs in with what the provider sent back. The page at `/signin/callback/{provider}` calls this.
         * @description For anyone.
         */
        post: operations["finish_provider_signin"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/code": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Signs in with a mailed code, and creates the account if there is none.
         * @description For anyone.
         */
        post: operations["sign_in_with_code"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/email": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Mails a sign-in link and a six-digit code. The answer is the same whether or not the address has an account.
         * @description For anyone.
         */
        post: operations["send_signin_mail"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/link": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Signs in with a mailed link's token, and creates the account if there is none.
         * @description For anyone.
         */
        post: operations["sign_in_with_link"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/passkey": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Signs in with a passkey.
         * @description For anyone.
         */
        post: operations["sign_in_with_passkey"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/passkey/options": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * The options for `navigator.credentials.get`.
         * @description For anyone.
         */
        post: operations["start_passkey_signin"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/password": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Signs in with a password.
         * @description For anyone.
         */
        post: operations["sign_in_with_password"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/provider": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Begins a sign-in at Google, GitHub or an organization's provider, and binds it to this browser with a cookie.
         * @description For anyone.
         */
        post: operations["start_provider_signin"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/reset": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Sets a new password with a mailed link's token, ends all of the person's sessions and signs in.
         * @description For anyone.
         */
        post: operations["reset_password"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/reset/email": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Mails a link to choose a new password. The answer is the same whether or not the address has an account.
         * @description For anyone.
         */
        post: operations["send_reset_mail"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signin/second-factor": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Finishes a sign-in that was refused with `second_factor_required`.
         * @description For anyone.
         */
        post: operations["pass_second_factor"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signout": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Ends a web session and its extension sessions.
         * @description For a web session, its refresh cookie alone, or a service key. A key without `parent_ref` signs out everywhere.
         */
        post: operations["sign_out"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/signup": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Creates an account and signs it in.
         * @description With `require_confirmed_email` it mails a code and answers 202. `POST /v1/signin/code`, with the
         *     cookie that this sets, then makes the account.
         *
         *     For anyone.
         */
        post: operations["sign_up"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/task-tokens": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Issues a token for one person and one task. A failed delivery is reported in `delivery`, not as an error.
         * @description For a service key.
         */
        post: operations["create_task_token"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/task-tokens/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes a task token.
         * @description For a service key.
         */
        delete: operations["revoke_task_token"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/tickets": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * A ticket for a WebSocket, which can send no header.
         * @description It opens one GET of that path, once, within 30 s, as the credential that asks for it.
         *
         *     For a credential of any kind but an OAuth token or a portal session.
         */
        post: operations["issue_ticket"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/usage": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The calls of every organization's API keys, deleted ones too, by day and key. The latest day comes first.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_usage"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Finds users.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_users"];
        put?: never;
        /**
         * Creates a user.
         * @description For a service key.
         */
        post: operations["create_user"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * One user.
         * @description For a service key or an operator's web session.
         */
        get: operations["get_user"];
        put?: never;
        post?: never;
        /**
         * Deletes a user with their credentials, memberships and secrets.
         * @description For a service key or an operator's web session.
         */
        delete: operations["delete_user"];
        options?: never;
        head?: never;
        /**
         * Changes a user.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes to set `email`, `email_verified`, `operator`, `disabled`.
         */
        patch: operations["update_user"];
        trace?: never;
    };
    "/v1/users/{id}/credentials": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A user's live credentials, of every kind.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_user_credentials"];
        put?: never;
        post?: never;
        /**
         * Revokes all of a user's credentials, and the service keys that they made.
         * @description For a service key or an operator's web session.
         */
        delete: operations["revoke_user_credentials"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users/{id}/secrets": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * The names of a user's secrets, without their values.
         * @description For a service key.
         */
        get: operations["list_secrets"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users/{id}/secrets/{name}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A secret's value. Each read is in the audit trail.
         * @description For a service key.
         */
        get: operations["read_secret"];
        /**
         * Seals and stores a secret of a user, in place of any with this name.
         * @description For a service key.
         */
        put: operations["store_secret"];
        post?: never;
        /**
         * Deletes a secret.
         * @description For a service key.
         */
        delete: operations["delete_secret"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users/{id}/telegram": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Makes a link that connects a person's Telegram chat. It works once, for an hour.
         * @description For a web session or a service key. A person must have signed in within the last 10 minutes.
         */
        post: operations["create_telegram_link"];
        /**
         * Forgets a person's Telegram chat.
         * @description For a web session or a service key.
         */
        delete: operations["unlink_telegram"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/users/{id}/totp": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Removes the second factor of a user who has lost it, and tells them by mail.
         * @description For a service key or an operator's web session. A person must have signed in within the last 10 minutes.
         */
        delete: operations["remove_user_totp"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/verify": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Whether a credential may make a request to the app's API.
         * @description Takes any method. The principal is also in the `X-Outpass-Kind`, `-Credential`, `-User`, `-Email`, `-Org`, `-Role`,
         *     `-Scopes`, `-Task` and `-Plugin` headers, with `-` for none. Where a public rule or `preflight=pass` lets a request
         *     pass with no credential, the body is `null` and each of those headers is `-`.
         */
        get: operations["verify"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/verify/batch": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Several checks in one call, each answered as by `/v1/verify`.
         * @description Takes the same query, and at most 64 checks in 64 KiB. Beside others, a check that needs the
         *     database gets the status 202: send it again as a batch of one, which is always decided. If the
         *     call itself gets a 4xx, no check was counted.
         */
        post: operations["verify_batch"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/web-sessions": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * A person's live web sessions.
         * @description For a web session or a service key.
         */
        get: operations["list_web_sessions"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/web-sessions/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /**
         * Revokes a web session and its extension sessions.
         * @description For a web session or a service key.
         */
        delete: operations["revoke_web_session"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/webhook-deliveries": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /**
         * Recent deliveries, newest first, and why each failed.
         * @description For a service key or an operator's web session.
         */
        get: operations["list_webhook_deliveries"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/webhooks/{source}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /**
         * Takes a provider's event, checks its signature and forwards it to the app.
         * @description The answer is 200 only if the app has accepted the event, now or before. `X-Outpass-Outcome` says which.
         */
        post: operations["receive_webhook"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
}
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        /**
         * @description The authenticator assurance level: whether a session began with one factor or with two.
         * @enum {string}
         */
        Aal: "aal1" | "aal2";
        Acceptance: {
            token: components["schemas"]["Secret"];
            /** @description Whom a service key accepts for. */
            user_id?: string | null;
        };
        /** @description What the answer decides on. */
        AccountClaim: {
            api_keys: components["schemas"]["DisputedKey"][];
            organizations: components["schemas"]["Organization"][];
            /** @description Whether there is a question to answer. */
            pending: boolean;
            signed_up_at: components["schemas"]["Timestamp"];
        };
        AccountExport: {
            /** @description The newest 10,000 entries of the audit trail. */
            activity: components["schemas"]["AuditEvent"][];
            /** @description Sessions and tokens, ended ones too. */
            credentials: components["schemas"]["Credential"][];
            /** @description Addresses that the account has left within 7 days. */
            earlier_emails: components["schemas"]["ReservedAddress"][];
            exported_at: components["schemas"]["Timestamp"];
            has_password: boolean;
            identities: components["schemas"]["Identity"][];
            organizations: components["schemas"]["Organization"][];
            passkeys: components["schemas"]["Passkey"][];
            /** @description An address that is waiting for its confirmation. */
            pending_email?: string | null;
            second_factor?: components["schemas"]["SecondFactor"] | null;
            /** @description Only their names. The values are the app's. */
            secrets: components["schemas"]["VaultEntry"][];
            telegram?: components["schemas"]["TelegramChat"] | null;
            /** @description Whether a list was cut at 10,000 items. */
            truncated: boolean;
            user: components["schemas"]["User"];
        };
        ActiveOrganization: {
            /** @description Null or absent for none. */
            org_id?: string | null;
        };
        AfterConsent: {
            /** @description Where the browser goes next. */
            url: components["schemas"]["Secret"];
        };
        ApiKey: {
            created_at: components["schemas"]["Timestamp"];
            created_by?: string | null;
            expires_at?: components["schemas"]["Timestamp"] | null;
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            level: components["schemas"]["KeyLevel"];
            name: string;
            /** @description Someone who should not may know the key: its maker has left, or their account was recovered. */
            needs_review: boolean;
            org_id: string;
            rate_limit?: components["schemas"]["RateLimit"] | null;
            /** @description The key that a rotation made to take its place. */
            replaced_by?: string | null;
            scopes: string[];
        };
        AuditEvent: {
            action: string;
            actor_credential_id?: string | null;
            actor_email?: string | null;
            /** @description A kind of credential, or `anonymous`, `cli` or `server`. */
            actor_kind: string;
            actor_user_id?: string | null;
            /** @description Shown to operators, and to people for what they did themselves or a stranger tried on their account. */
            address?: string | null;
            created_at: components["schemas"]["Timestamp"];
            details: {
                [key: string]: unknown;
            };
            id: string;
            org_id?: string | null;
            target_id?: string | null;
            user_id?: string | null;
        };
        BatchAnswer: {
            /** @description The principal, a problem document or null. */
            body: unknown;
            /** @description Those of `/v1/verify` that are for the caller, such as `retry-after`. Absent if none. */
            headers?: {
                [key: string]: string;
            };
            /**
             * Format: int32
             * @description As from `/v1/verify`, or 202: nothing was decided or counted, so ask again alone.
             */
            status: number;
        };
        BatchAnswers: {
            /** @description One for each check, in the same order. */
            answers: components["schemas"]["BatchAnswer"][];
        };
        /** @enum {string} */
        Channel: "telegram" | "email";
        CheckBatch: {
            /**
             * @description Each is a request's method, its path and query, and then each header's name and value. A
             *     character stands for one byte, as in Latin-1.
             */
            checks: string[][];
        };
        ClaimAnswer: {
            /** @description True keeps the account's organizations and their keys. False gives them up. */
            mine: boolean;
        };
        /** @description Other fields are ignored, and so are grants that Outpass does not have. */
        ClientMetadata: {
            client_name?: string | null;
            grant_types?: string[] | null;
            redirect_uris?: string[] | null;
        };
        CodeSignIn: {
            /** @description Six digits. Spaces and dashes are ignored. */
            code: components["schemas"]["Secret"];
            email: string;
        };
        Credential: {
            created_at: components["schemas"]["Timestamp"];
            ends_at?: components["schemas"]["Timestamp"] | null;
            id: string;
            kind: components["schemas"]["CredentialKind"];
            last_used_at?: components["schemas"]["Timestamp"] | null;
            /** @description Its name, or its browser, extension or task. */
            name?: string | null;
            org_id?: string | null;
            revoked_at?: components["schemas"]["Timestamp"] | null;
            user_id?: string | null;
        };
        /**
         * @description The kind of credential that a caller presented.
         * @enum {string}
         */
        CredentialKind: "web_session" | "extension_session" | "personal_token" | "task_token" | "api_key" | "plugin_token" | "service_key" | "portal_session" | "oauth_token";
        DataDiscovery: {
            id_token_signing_alg_values_supported: string[];
            issuer: string;
            jwks_uri: string;
            response_types_supported: string[];
            subject_types_supported: string[];
        };
        DataToken: {
            /**
             * Format: int64
             * @description In seconds: the `ttl`, or less if the credential that asked expires sooner.
             */
            expires_in: number;
            token: components["schemas"]["Secret"];
        };
        Delivery: {
            channel: components["schemas"]["Channel"];
            delivered: boolean;
            error?: components["schemas"]["DeliveryError"] | null;
            /**
             * Format: int64
             * @description With `rate_limited`: seconds until another try can succeed.
             */
            retry_after?: number | null;
        };
        /** @enum {string} */
        DeliveryError: "not_linked" | "no_address" | "blocked" | "rate_limited" | "unavailable";
        /** @enum {string} */
        DeliveryOutcome: "delivered" | "duplicate" | "handshake" | "in_progress" | "app_refused" | "app_unreachable" | "unavailable" | "missing_signature" | "bad_signature" | "stale_signature" | "too_large" | "incomplete";
        DeviceCodes: {
            device_code: components["schemas"]["Secret"];
            /** Format: int64 */
            expires_in: number;
            /**
             * Format: int64
             * @description Seconds to wait between polls.
             */
            interval: number;
            /** @description What the person enters at `verification_uri`. */
            user_code: components["schemas"]["Secret"];
            verification_uri: string;
            verification_uri_complete: components["schemas"]["Secret"];
        };
        DeviceRequest: {
            client_id?: string | null;
            resource?: string | null;
            scope?: string | null;
        };
        DisputedKey: {
            created_at: components["schemas"]["Timestamp"];
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            name: string;
            org_name: string;
        };
        /**
         * @description Why a request was refused. Codes are stable across releases.
         * @enum {string}
         */
        ErrorCode: "missing_credential" | "invalid_token" | "token_expired" | "token_revoked" | "signature_invalid" | "invalid_audience" | "no_active_installation" | "forbidden" | "insufficient_scope" | "invalid_request" | "invalid_dpop_proof" | "use_dpop_nonce" | "not_found" | "method_not_allowed" | "conflict" | "too_large" | "rate_limited" | "unavailable";
        Explanation: {
            allowed: boolean;
            credential?: components["schemas"]["Credential"] | null;
            principal?: components["schemas"]["Principal"] | null;
            refusal?: components["schemas"]["Problem"] | null;
            /** @description The path of the rule that allows the request; null where the default does. */
            rule?: string | null;
            user?: components["schemas"]["User"] | null;
        };
        Extension: {
            chrome_ids: string[];
            created_at: components["schemas"]["Timestamp"];
            id: string;
            name: string;
            require_key: boolean;
        };
        ExtensionChanges: {
            chrome_ids?: string[] | null;
            name?: string | null;
            require_key?: boolean | null;
        };
        ExtensionSession: {
            created_at: components["schemas"]["Timestamp"];
            extension: string;
            extension_name: string;
            id: string;
            key_bound: boolean;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            org_id?: string | null;
            renewable_until: components["schemas"]["Timestamp"];
            user_agent?: string | null;
        };
        Fact: {
            label: string;
            value: string;
        };
        Identity: {
            created_at: components["schemas"]["Timestamp"];
            /** @description The address that the provider gave when it was linked. */
            email: string;
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            /** @description `google`, `github`, or the `id` of an `[[sso]]` entry. */
            provider: string;
        };
        Installation: {
            algorithm: components["schemas"]["PluginAlgorithm"];
            created_at: components["schemas"]["Timestamp"];
            name: string;
            origin: string;
            plugin_id: string;
            /** @description What the organization granted, of what the plugin may ask for. */
            scopes: string[];
        };
        /** @description Has only `active`, unless that is true. */
        Introspection: {
            active: boolean;
        } & {
            [key: string]: unknown;
        };
        IntrospectionRequest: {
            /** @description The API that asks. Without it, compare `aud` yourself. */
            resource?: string | null;
            token: components["schemas"]["Secret"];
        };
        Invitation: {
            created_at: components["schemas"]["Timestamp"];
            created_by?: string | null;
            expires_at: components["schemas"]["Timestamp"];
            id: string;
            org_id: string;
            role: components["schemas"]["OrgRole"];
        };
        IssuedApiKey: components["schemas"]["ApiKey"] & {
            token: components["schemas"]["Secret"];
        };
        IssuedExtensionSession: {
            /**
             * Format: int64
             * @description How long the token opens the API.
             */
            expires_in: number;
            /**
             * Format: int64
             * @description How long it can be renewed.
             */
            renewable_for: number;
            token: components["schemas"]["Secret"];
        } & {
            /** @description The only browser ids that the token may be sent to. */
            chrome_ids: string[];
            id: string;
            /** @description Whether renewing needs a DPoP proof. */
            key_bound: boolean;
        };
        IssuedInvitation: components["schemas"]["Invitation"] & {
            token: components["schemas"]["Secret"];
            /** @description The page on which a person accepts. */
            url: components["schemas"]["Secret"];
        };
        IssuedPersonalToken: components["schemas"]["PersonalToken"] & {
            token: components["schemas"]["Secret"];
        };
        IssuedPluginToken: {
            expires_at: components["schemas"]["Timestamp"];
            /**
             * Format: int64
             * @description Seconds from now.
             */
            expires_in: number;
            /** @description The principal's `credential_id`. */
            id: string;
            /** @description The plugin's registered origin. Hand the token to no other. */
            origin: string;
            scopes: string[];
            token: components["schemas"]["Secret"];
        };
        IssuedServiceKey: components["schemas"]["ServiceKey"] & {
            token: components["schemas"]["Secret"];
        };
        IssuedTaskToken: {
            expires_at: components["schemas"]["Timestamp"];
            id: string;
            org_id?: string | null;
            task_id: string;
            token: components["schemas"]["Secret"];
            user_id: string;
        } & {
            delivery?: components["schemas"]["Delivery"] | null;
        };
        IssuedTicket: {
            /**
             * Format: int64
             * @description Seconds from now.
             */
            expires_in: number;
            /** @description Goes in the URL, as `?outpass_ticket=`. */
            token: components["schemas"]["Secret"];
        };
        /**
         * @description What an API key may do inside its organization, lowest first.
         * @enum {string}
         */
        KeyLevel: "read" | "read_write" | "admin";
        KeySet: {
            keys: {
                [key: string]: unknown;
            }[];
        };
        KeyUsage: {
            /**
             * Format: int64
             * @description Calls that passed, and count against the limits.
             */
            allowed: number;
            credential_id: string;
            /**
             * Format: date
             * @description In UTC.
             */
            day: string;
            /** @description The key's name. */
            name: string;
            org_id: string;
            /**
             * Format: int64
             * @description Calls that a rule or a limit refused.
             */
            refused: number;
        };
        Listing_ApiKey: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                created_by?: string | null;
                expires_at?: components["schemas"]["Timestamp"] | null;
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                level: components["schemas"]["KeyLevel"];
                name: string;
                /** @description Someone who should not may know the key: its maker has left, or their account was recovered. */
                needs_review: boolean;
                org_id: string;
                rate_limit?: components["schemas"]["RateLimit"] | null;
                /** @description The key that a rotation made to take its place. */
                replaced_by?: string | null;
                scopes: string[];
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_AuditEvent: {
            items: {
                action: string;
                actor_credential_id?: string | null;
                actor_email?: string | null;
                /** @description A kind of credential, or `anonymous`, `cli` or `server`. */
                actor_kind: string;
                actor_user_id?: string | null;
                /** @description Shown to operators, and to people for what they did themselves or a stranger tried on their account. */
                address?: string | null;
                created_at: components["schemas"]["Timestamp"];
                details: {
                    [key: string]: unknown;
                };
                id: string;
                org_id?: string | null;
                target_id?: string | null;
                user_id?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Credential: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                ends_at?: components["schemas"]["Timestamp"] | null;
                id: string;
                kind: components["schemas"]["CredentialKind"];
                last_used_at?: components["schemas"]["Timestamp"] | null;
                /** @description Its name, or its browser, extension or task. */
                name?: string | null;
                org_id?: string | null;
                revoked_at?: components["schemas"]["Timestamp"] | null;
                user_id?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Extension: {
            items: {
                chrome_ids: string[];
                created_at: components["schemas"]["Timestamp"];
                id: string;
                name: string;
                require_key: boolean;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_ExtensionSession: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                extension: string;
                extension_name: string;
                id: string;
                key_bound: boolean;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                org_id?: string | null;
                renewable_until: components["schemas"]["Timestamp"];
                user_agent?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Identity: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                /** @description The address that the provider gave when it was linked. */
                email: string;
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                /** @description `google`, `github`, or the `id` of an `[[sso]]` entry. */
                provider: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Installation: {
            items: {
                algorithm: components["schemas"]["PluginAlgorithm"];
                created_at: components["schemas"]["Timestamp"];
                name: string;
                origin: string;
                plugin_id: string;
                /** @description What the organization granted, of what the plugin may ask for. */
                scopes: string[];
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Invitation: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                created_by?: string | null;
                expires_at: components["schemas"]["Timestamp"];
                id: string;
                org_id: string;
                role: components["schemas"]["OrgRole"];
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_KeyUsage: {
            items: {
                /**
                 * Format: int64
                 * @description Calls that passed, and count against the limits.
                 */
                allowed: number;
                credential_id: string;
                /**
                 * Format: date
                 * @description In UTC.
                 */
                day: string;
                /** @description The key's name. */
                name: string;
                org_id: string;
                /**
                 * Format: int64
                 * @description Calls that a rule or a limit refused.
                 */
                refused: number;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Member: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                email?: string | null;
                email_verified: boolean;
                name?: string | null;
                role: components["schemas"]["OrgRole"];
                user_id: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_OauthClient: {
            items: {
                approved_at?: components["schemas"]["Timestamp"] | null;
                created_at: components["schemas"]["Timestamp"];
                /** @description Whether it may use the device grant. */
                device: boolean;
                id: string;
                name: string;
                redirect_uris: string[];
                /** @description Who registered it: `operator`, `dynamic` for the client itself, or its metadata `document`. */
                source: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_OauthGrant: {
            items: {
                client_id: string;
                created_at: components["schemas"]["Timestamp"];
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                /** @description The client's name when it was allowed. */
                name: string;
                org_id?: string | null;
                /** @description Where its code was sent. Null for the device grant. */
                redirect_uri?: string | null;
                renewable_until: components["schemas"]["Timestamp"];
                resource: string;
                scopes: string[];
                /** @description Whether an operator registered the client. */
                vouched: boolean;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Organization: {
            items: (components["schemas"]["OwnLimits"] & {
                created_at: components["schemas"]["Timestamp"];
                id: string;
                name: string;
                role?: components["schemas"]["OrgRole"] | null;
            })[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Passkey: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                name: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_PersonalToken: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                expires_at?: components["schemas"]["Timestamp"] | null;
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                name?: string | null;
                org_id?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_Plugin: {
            items: {
                algorithm: components["schemas"]["PluginAlgorithm"];
                created_at: components["schemas"]["Timestamp"];
                id: string;
                name: string;
                origin: string;
                scopes: string[];
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_ServiceKey: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                /** @description The operator who made it, or who made the key that made it. Null for the command line. */
                created_by?: string | null;
                id: string;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                name: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_User: {
            items: {
                claims: {
                    [key: string]: unknown;
                };
                created_at: components["schemas"]["Timestamp"];
                disabled: boolean;
                email?: string | null;
                email_verified: boolean;
                id: string;
                /** @description The trusted issuer that signs this user in; null for Outpass's own accounts. */
                issuer?: string | null;
                /** @description The language that they chose; null follows their browser. */
                locale?: string | null;
                name?: string | null;
                operator: boolean;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_VaultEntry: {
            items: {
                name: string;
                updated_at: components["schemas"]["Timestamp"];
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_WaitingEvent: {
            items: {
                /** Format: int64 */
                attempts: number;
                created_at: components["schemas"]["Timestamp"];
                data: {
                    [key: string]: unknown;
                };
                /** @description The app sees it as `webhook-id`. */
                id: string;
                /** @description Why the last attempt failed. */
                last_error?: string | null;
                next_attempt_at?: components["schemas"]["Timestamp"] | null;
                type: string;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_WebSession: {
            items: {
                created_at: components["schemas"]["Timestamp"];
                id: string;
                issuer?: string | null;
                last_used_at?: components["schemas"]["Timestamp"] | null;
                org_id?: string | null;
                user_agent?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        Listing_WebhookDelivery: {
            items: {
                /**
                 * Format: int64
                 * @description The HTTP status that the app answered.
                 */
                app_status?: number | null;
                created_at: components["schemas"]["Timestamp"];
                /** @description Why the app could not be reached. */
                detail?: string | null;
                /** @description The provider's own id of the event. */
                event_id?: string | null;
                id: string;
                outcome: components["schemas"]["DeliveryOutcome"];
                source: string;
                /** @description The `webhook-id` that the app gets. Null unless the signature was good. */
                webhook_id?: string | null;
            }[];
            /** @description Null on the last page. */
            next_cursor: string | null;
        };
        MailRequest: {
            email: string;
            resume?: components["schemas"]["Resume"];
        };
        MailedLink: {
            /** @description From the link's query. */
            token: components["schemas"]["Secret"];
        };
        Member: {
            created_at: components["schemas"]["Timestamp"];
            email?: string | null;
            email_verified: boolean;
            name?: string | null;
            role: components["schemas"]["OrgRole"];
            user_id: string;
        };
        NewAddress: {
            email: string;
        };
        NewApiKey: {
            expires_at?: components["schemas"]["Timestamp"] | null;
            level: components["schemas"]["KeyLevel"];
            name: string;
            rate_limit?: components["schemas"]["RateLimit"] | null;
            /** @description Some of the config's `api_keys.scopes`; by default none. */
            scopes?: string[];
        };
        NewExtension: {
            /** @description The browser ids to which the sign-in page may send a token. */
            chrome_ids?: string[];
            id: string;
            name: string;
            /** @description Refuse sessions that are not bound to a key. */
            require_key?: boolean;
        };
        NewExtensionSession: {
            /** @description The id under which the extension is registered. */
            extension: string;
            /** @description Binds renewal to the key with this RFC 7638 thumbprint. */
            key_thumbprint?: string | null;
            /** @description By default the web session's active organization. */
            org_id?: string | null;
            /** @description With a service key: names the app's own session, so that signing out of it can end this one. */
            parent_ref?: string | null;
            /** @description Whom a service key asks for. */
            user_id?: string | null;
        };
        NewInstallation: {
            /** @description Some or all of those that the plugin is registered with. */
            scopes?: string[];
        };
        NewOauthClient: {
            /** @description Lets it use the device grant. */
            device?: boolean;
            /** @description Its `client_id`. */
            id: string;
            name: string;
            /** @description Where codes may be sent. On localhost, any port matches. */
            redirect_uris?: string[];
        };
        NewOrganization: {
            /** @description Only a service key may choose the id. */
            id?: string | null;
            name: string;
            /** @description The owner, when a service key asks. Without one the organization starts empty. */
            user_id?: string | null;
        };
        NewOwner: {
            /** @description A user's id, or their confirmed address. */
            user: string;
        };
        NewPasskey: {
            ceremony: components["schemas"]["Secret"];
            /** @description The `PublicKeyCredential`, with bytes in base64url. */
            credential: Record<string, never>;
            name: string;
        };
        NewPassword: {
            password: components["schemas"]["Secret"];
        };
        NewPersonalToken: {
            expires_at?: components["schemas"]["Timestamp"] | null;
            name?: string | null;
            /** @description The organization that the token acts in; by default none. */
            org_id?: string | null;
            /** @description Whom a service key asks for. */
            user_id?: string | null;
        };
        NewPlugin: {
            algorithm?: components["schemas"]["PluginAlgorithm"];
            /** @description Its tokens' `aud` and `extension_id`. */
            id: string;
            name: string;
            /** @description Where its iframe is served, such as `https://plugin.example.com`. */
            origin: string;
            /** @description What it may ask an organization for. */
            scopes: string[];
        };
        NewPluginToken: {
            org_id: string;
            plugin_id: string;
            /** @description By default, all that the installation grants. */
            scopes?: string[] | null;
            /** @description For whom a service key asks. */
            user_id?: string | null;
        };
        NewPortalLink: {
            /** @description With a service key: names the app's own session, so that signing out of it can end this one. */
            parent_ref?: string | null;
            /** @description The page of Outpass to open. By default `/account`. */
            path?: string | null;
            /** @description Whom a service key asks for. */
            user_id?: string | null;
        };
        NewServiceKey: {
            name: string;
        };
        NewTaskToken: {
            deliver?: components["schemas"]["Channel"] | null;
            org_id?: string | null;
            task_id: string;
            user_id: string;
        };
        NewTicket: {
            /** @description The path to open, or a whole URL. Only its path counts. */
            uri: string;
        };
        NewUser: {
            /** @description Up to 1 kB of the app's own data, which every principal of this user carries. */
            claims?: {
                [key: string]: unknown;
            };
            /** @description Needed unless `id` is given. */
            email?: string | null;
            /** @description Whether the app knows the address to be this person's. */
            email_verified?: boolean;
            /** @description The app's own id for this user; by default a UUID. */
            id?: string | null;
            /** @description For a user of a trusted issuer who has not visited yet. */
            issuer?: string | null;
            name?: string | null;
            password?: components["schemas"]["Secret"] | null;
        };
        OauthClient: {
            approved_at?: components["schemas"]["Timestamp"] | null;
            created_at: components["schemas"]["Timestamp"];
            /** @description Whether it may use the device grant. */
            device: boolean;
            id: string;
            name: string;
            redirect_uris: string[];
            /** @description Who registered it: `operator`, `dynamic` for the client itself, or its metadata `document`. */
            source: string;
        };
        OauthClientChanges: {
            device?: boolean | null;
            name?: string | null;
            redirect_uris?: string[] | null;
        };
        OauthConsent: {
            allow: boolean;
            /** @description The organization that the app will act in. By default none. */
            org_id?: string | null;
            /** @description The query of `/oauth/authorize`. */
            request?: string | null;
            user_code?: components["schemas"]["Secret"] | null;
            /** @description Whom the page named. If someone else has signed in since, the answer is refused. */
            user_id?: string | null;
        };
        /** @description A refusal in the form that OAuth clients read. */
        OauthError: {
            /** @description Such as `invalid_grant`. */
            error: string;
            error_description: string;
        };
        /** @description A connected app. Its `id` is the `credential_id` of its tokens. */
        OauthGrant: {
            client_id: string;
            created_at: components["schemas"]["Timestamp"];
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            /** @description The client's name when it was allowed. */
            name: string;
            org_id?: string | null;
            /** @description Where its code was sent. Null for the device grant. */
            redirect_uri?: string | null;
            renewable_until: components["schemas"]["Timestamp"];
            resource: string;
            scopes: string[];
            /** @description Whether an operator registered the client. */
            vouched: boolean;
        };
        OauthTokens: {
            access_token: components["schemas"]["Secret"];
            /**
             * Format: int64
             * @description In seconds.
             */
            expires_in: number;
            refresh_token: components["schemas"]["Secret"];
            /** @description What the person agreed to, with spaces between. */
            scope: string;
            /** @description Always `Bearer`. */
            token_type: string;
        };
        /** @description At most `requests` within any `seconds`, for all of an organization's keys on all nodes. */
        OrgRateLimit: {
            /** Format: int32 */
            requests: number;
            /** Format: int32 */
            seconds: number;
        };
        /**
         * @description A person's role inside one organization, lowest first.
         * @enum {string}
         */
        OrgRole: "member" | "admin" | "owner";
        Organization: components["schemas"]["OwnLimits"] & {
            created_at: components["schemas"]["Timestamp"];
            id: string;
            name: string;
            role?: components["schemas"]["OrgRole"] | null;
        };
        OrganizationChanges: {
            /**
             * Format: int64
             * @description Calls in a calendar month, in UTC. Null goes back to the config's, and 0 refuses every call.
             */
            monthly_quota?: number | null;
            name?: string | null;
            rate_limit?: components["schemas"]["OrgRateLimit"] | null;
        };
        /** @description An organization's own. Each is null where the config's holds. */
        OwnLimits: {
            /**
             * Format: int64
             * @description Calls in a calendar month, in UTC. Null: the one in the config holds, if there is one.
             */
            monthly_quota?: number | null;
            rate_limit?: components["schemas"]["OrgRateLimit"] | null;
        };
        Passkey: {
            created_at: components["schemas"]["Timestamp"];
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            name: string;
        };
        PasskeyChallenge: {
            /** @description To send back with the authenticator's answer. It works once. */
            ceremony: components["schemas"]["Secret"];
            /** @description WebAuthn's `publicKey` options, with bytes in base64url. */
            options: Record<string, never>;
        };
        PasskeyName: {
            name: string;
        };
        PasskeySignIn: {
            ceremony: components["schemas"]["Secret"];
            /** @description The `PublicKeyCredential`, with bytes in base64url. */
            credential: Record<string, never>;
        };
        PasswordReset: {
            password: components["schemas"]["Secret"];
            /** @description From the link's query. */
            token: components["schemas"]["Secret"];
        };
        PasswordSignIn: {
            email: string;
            password: components["schemas"]["Secret"];
        };
        PersonalToken: {
            created_at: components["schemas"]["Timestamp"];
            expires_at?: components["schemas"]["Timestamp"] | null;
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            name?: string | null;
            org_id?: string | null;
        };
        Plugin: {
            algorithm: components["schemas"]["PluginAlgorithm"];
            created_at: components["schemas"]["Timestamp"];
            id: string;
            name: string;
            origin: string;
            scopes: string[];
        };
        /** @enum {string} */
        PluginAlgorithm: "HS256" | "ES256";
        PluginChanges: {
            algorithm?: components["schemas"]["PluginAlgorithm"] | null;
            name?: string | null;
            origin?: string | null;
            /** @description A scope that is taken away stops working at once. One that is added waits for each organization's admin. */
            scopes?: string[] | null;
        };
        PortalLink: {
            /**
             * Format: int64
             * @description Seconds in which it must be opened.
             */
            expires_in: number;
            /** @description Works once. Send the person's browser there, and show it to nobody else. */
            url: components["schemas"]["Secret"];
        };
        /** @description Who is calling, whatever credential they used. */
        Principal: {
            aal?: components["schemas"]["Aal"] | null;
            /** @description The app's own data about the user, which only a service key sets. */
            claims: {
                [key: string]: unknown;
            };
            /** @description The OAuth client that holds the token. */
            client_id?: string | null;
            credential_id: string;
            email: string | null;
            email_verified: boolean;
            expires_at: components["schemas"]["Timestamp"] | null;
            /** @description What the user's issuer says of them and of this session: the claims that its `carry_claims` names. */
            issuer_claims?: {
                [key: string]: unknown;
            };
            kind: components["schemas"]["CredentialKind"];
            name: string | null;
            /** @description The one organization that the credential acts in. */
            org_id: string | null;
            org_role: components["schemas"]["OrgRole"] | null;
            plugin_id: string | null;
            /** @description The one API that an OAuth token opens. */
            resource?: string | null;
            /** @description An API key's level, or the scopes of a plugin token or an OAuth token. */
            scopes: string[];
            task_id: string | null;
            /** @description Null for API keys and service keys. */
            user_id: string | null;
        };
        /** @description An RFC 9457 problem document. */
        Problem: {
            /** @description With the reason `second_factor_required`: what to send to `POST /v1/signin/second-factor`. */
            challenge?: string | null;
            code: components["schemas"]["ErrorCode"];
            /** @description What went wrong and what to do about it, for a developer. */
            detail: string;
            error?: components["schemas"]["ErrorCode"] | null;
            /** @description A finer cause, such as `email_taken`, from which a page can choose its own words. */
            reason?: string | null;
            /** Format: int32 */
            status: number;
            /** @description The phrase of the HTTP status. */
            title: string;
            /** @description Always `about:blank`: `code` tells problems apart. */
            type: string;
        };
        ProfileChanges: {
            /** @description The language of pages and mail, such as `de`. An empty string leaves it to the browser. */
            locale?: string | null;
            /** @description An empty string removes the name. */
            name?: string | null;
        };
        /** @description What the provider put in the callback's query. */
        ProviderAnswer: {
            code?: components["schemas"]["Secret"] | null;
            error?: string | null;
            /** @description The last segment of the callback's path. */
            provider: string;
            state: components["schemas"]["Secret"];
        };
        ProviderChoice: {
            /** @description Instead of `provider`: chooses single sign-on by the address's domain. */
            email?: string | null;
            /** @description `google`, `github`, or the `id` of an `[[sso]]` entry. */
            provider?: string | null;
            resume?: components["schemas"]["Resume"];
        };
        ProviderRedirect: {
            /** @description Where to send the browser. */
            url: string;
        };
        /** @description Counted on each node separately. */
        RateLimit: {
            /** Format: int32 */
            requests: number;
            /** Format: int32 */
            seconds: number;
        };
        RecoveryCodes: {
            /** @description Each signs in once in place of a code from the app. They are shown only now. */
            recovery_codes: components["schemas"]["Secret"][];
        };
        Refreshed: {
            /**
             * Format: int64
             * @description Seconds until the new JWT expires.
             */
            expires_in: number;
        };
        /** @description What was registered, which may be less than was asked for. */
        RegisteredClient: {
            client_id: string;
            /** Format: int64 */
            client_id_issued_at: number;
            client_name: string;
            grant_types: string[];
            redirect_uris: string[];
            response_types: string[];
            /** @description Always `none`. */
            token_endpoint_auth_method: string;
        };
        /** @description Both clocks are in seconds from now, so that a client's wrong time does no harm. */
        Renewal: {
            /**
             * Format: int64
             * @description How long the token opens the API.
             */
            expires_in: number;
            /**
             * Format: int64
             * @description How long it can be renewed.
             */
            renewable_for: number;
            token: components["schemas"]["Secret"];
        };
        ReservedAddress: {
            /** @description When the change away from it was asked for. */
            asked_at: components["schemas"]["Timestamp"];
            email: string;
            expires_at: components["schemas"]["Timestamp"];
        };
        /** @description RFC 9728. */
        ResourceMetadata: {
            authorization_servers: string[];
            bearer_methods_supported: string[];
            resource: string;
            resource_name: string;
            scopes_supported: string[];
        };
        /** @description The query of the `/signin` page on which the sign-in began: `extension`, `state`, `key` and `return_to`. */
        Resume: string;
        RevocationRequest: {
            client_id?: string | null;
            /** @description An access token or a refresh token. */
            token: components["schemas"]["Secret"];
        };
        RoleChoice: {
            role: components["schemas"]["OrgRole"];
        };
        Rotation: {
            /**
             * Format: int64
             * @description How long the old key goes on working; by default not at all.
             */
            overlap_seconds?: number;
        };
        SecondFactor: {
            confirmed_at: components["schemas"]["Timestamp"];
            /** Format: int64 */
            recovery_codes_left: number;
        };
        SecondStep: {
            /** @description From the refusal whose reason is `second_factor_required`. It lasts 10 minutes. */
            challenge: components["schemas"]["Secret"];
            code?: components["schemas"]["Secret"] | null;
            recovery_code?: components["schemas"]["Secret"] | null;
        };
        /** @description A token or password in the clear. It never prints; serializing it is how it is shown once. */
        Secret: string;
        SecretValue: {
            value: components["schemas"]["Secret"];
        };
        /** @description RFC 8414. */
        ServerMetadata: {
            authorization_endpoint: string;
            authorization_response_iss_parameter_supported: boolean;
            client_id_metadata_document_supported: boolean;
            code_challenge_methods_supported: string[];
            device_authorization_endpoint: string;
            grant_types_supported: string[];
            introspection_endpoint: string;
            introspection_endpoint_auth_methods_supported: string[];
            issuer: string;
            /** @description Only with `dynamic_registration`. */
            registration_endpoint?: string | null;
            response_modes_supported: string[];
            response_types_supported: string[];
            revocation_endpoint: string;
            revocation_endpoint_auth_methods_supported: string[];
            scopes_supported: string[];
            token_endpoint: string;
            token_endpoint_auth_methods_supported: string[];
        };
        ServiceKey: {
            created_at: components["schemas"]["Timestamp"];
            /** @description The operator who made it, or who made the key that made it. Null for the command line. */
            created_by?: string | null;
            id: string;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            name: string;
        };
        Setup: {
            email: string;
            name?: string | null;
            password?: components["schemas"]["Secret"] | null;
            token: components["schemas"]["Secret"];
        };
        SignOut: {
            /** @description With a web session: end all of the person's web and extension sessions. */
            everywhere?: boolean;
            /** @description With a service key: end only the extension and portal sessions that were issued under this name. */
            parent_ref?: string | null;
            /** @description Whom a service key signs out. */
            user_id?: string | null;
        };
        SignUp: {
            email: string;
            name?: string | null;
            password: components["schemas"]["Secret"];
        };
        TelegramChat: {
            /** Format: int64 */
            chat_id: number;
            username?: string | null;
        };
        TelegramLink: {
            expires_at: components["schemas"]["Timestamp"];
            /** @description The code, for sending `/start <code>` by hand. */
            token: components["schemas"]["Secret"];
            /** @description Opens the bot with the code filled in. */
            url: components["schemas"]["Secret"];
        };
        /**
         * Format: date-time
         * @description A moment between 1970 and 9999, to the microsecond. Arithmetic saturates at those ends.
         */
        Timestamp: string;
        TokenAnswer: components["schemas"]["Explanation"] & {
            /** @description The lines that `outpass explain` prints. */
            facts: components["schemas"]["Fact"][];
        };
        TokenQuestion: {
            /** @description Of a request to your API; by default GET. */
            method?: string | null;
            /** @description Its path. Without one, only the token is described. */
            path?: string | null;
            /** @description The URL of the API that asks, for an OAuth token; by default the token's own. */
            resource?: string | null;
            token: components["schemas"]["Secret"];
        };
        TokenRequest: {
            client_id?: string | null;
            code?: components["schemas"]["Secret"] | null;
            code_verifier?: components["schemas"]["Secret"] | null;
            device_code?: components["schemas"]["Secret"] | null;
            /** @description `authorization_code`, `refresh_token` or `urn:ietf:params:oauth:grant-type:device_code`. */
            grant_type: string;
            redirect_uri?: string | null;
            refresh_token?: components["schemas"]["Secret"] | null;
            resource?: string | null;
            scope?: string | null;
        };
        TotpCode: {
            /** @description Six digits from the authenticator app. */
            code: components["schemas"]["Secret"];
        };
        TotpEnrolment: {
            /** @description `uri` as a QR code: an SVG document. */
            qr_svg: components["schemas"]["Secret"];
            /** @description In base32, for typing into the app. */
            secret: components["schemas"]["Secret"];
            /** @description The same as an `otpauth:` address. */
            uri: components["schemas"]["Secret"];
        };
        User: {
            claims: {
                [key: string]: unknown;
            };
            created_at: components["schemas"]["Timestamp"];
            disabled: boolean;
            email?: string | null;
            email_verified: boolean;
            id: string;
            /** @description The trusted issuer that signs this user in; null for Outpass's own accounts. */
            issuer?: string | null;
            /** @description The language that they chose; null follows their browser. */
            locale?: string | null;
            name?: string | null;
            operator: boolean;
        };
        UserChanges: {
            /** @description Replaces the claims. Only a service key may. */
            claims?: {
                [key: string]: unknown;
            } | null;
            /** @description While true, all of the user's credentials are refused. */
            disabled?: boolean | null;
            /** @description Unless `email_verified` vouches for it, a new address is unconfirmed and gets a mail. */
            email?: string | null;
            email_verified?: boolean | null;
            /** @description An empty string removes the name. */
            name?: string | null;
            operator?: boolean | null;
            password?: components["schemas"]["Secret"] | null;
        };
        VaultEntry: {
            name: string;
            updated_at: components["schemas"]["Timestamp"];
        };
        VaultSecret: components["schemas"]["VaultEntry"] & {
            value: components["schemas"]["Secret"];
        };
        WaitingEvent: {
            /** Format: int64 */
            attempts: number;
            created_at: components["schemas"]["Timestamp"];
            data: {
                [key: string]: unknown;
            };
            /** @description The app sees it as `webhook-id`. */
            id: string;
            /** @description Why the last attempt failed. */
            last_error?: string | null;
            next_attempt_at?: components["schemas"]["Timestamp"] | null;
            type: string;
        };
        WayIn: {
            created_at: components["schemas"]["Timestamp"];
            id: string;
            /** @description A kind of credential, or `passkey`, `totp`, `identity`, `telegram` or `invitation`. */
            kind: string;
            name?: string | null;
        };
        WaysIn: {
            items: components["schemas"]["WayIn"][];
        };
        WebSession: {
            created_at: components["schemas"]["Timestamp"];
            id: string;
            issuer?: string | null;
            last_used_at?: components["schemas"]["Timestamp"] | null;
            org_id?: string | null;
            user_agent?: string | null;
        };
        WebhookDelivery: {
            /**
             * Format: int64
             * @description The HTTP status that the app answered.
             */
            app_status?: number | null;
            created_at: components["schemas"]["Timestamp"];
            /** @description Why the app could not be reached. */
            detail?: string | null;
            /** @description The provider's own id of the event. */
            event_id?: string | null;
            id: string;
            outcome: components["schemas"]["DeliveryOutcome"];
            source: string;
            /** @description The `webhook-id` that the app gets. Null unless the signature was good. */
            webhook_id?: string | null;
        };
    };
    responses: {
        /** @description The request was refused, or could not be answered. */
        Problem: {
            headers: {
                [name: string]: unknown;
            };
            content: {
                "application/problem+json": components["schemas"]["Problem"];
            };
        };
    };
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export interface operations {
    get_jwks: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["KeySet"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_oauth_metadata: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ServerMetadata"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_data_jwks: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["KeySet"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_data_discovery: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["DataDiscovery"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    health: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/plain": string;
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    oauth_device_authorization: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/x-www-form-urlencoded": components["schemas"]["DeviceRequest"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["DeviceCodes"];
                };
            };
            /** @description Bad Request */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthError"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    oauth_introspect: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/x-www-form-urlencoded": components["schemas"]["IntrospectionRequest"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Introspection"];
                };
            };
            /** @description Bad Request */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthError"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    oauth_register: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["ClientMetadata"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["RegisteredClient"];
                };
            };
            /** @description Bad Request */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthError"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    oauth_revoke: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/x-www-form-urlencoded": components["schemas"]["RevocationRequest"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            /** @description Bad Request */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthError"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    oauth_exchange: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/x-www-form-urlencoded": components["schemas"]["TokenRequest"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthTokens"];
                };
            };
            /** @description Bad Request */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthError"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_openapi: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": Record<string, never>;
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    readiness: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/plain": string;
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    delete_account: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    update_account: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["ProfileChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["User"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_ways_in: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["WaysIn"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    end_ways_in: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    get_claim: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AccountClaim"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    answer_claim: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["ClaimAnswer"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    change_address: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewAddress"];
            };
        };
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    cancel_address_change: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    confirm_address: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailedLink"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    undo_address_change: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailedLink"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    export_account: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AccountExport"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_identities: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Identity"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_identity: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_passkeys: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Passkey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    add_passkey: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewPasskey"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Passkey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    start_adding_passkey: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PasskeyChallenge"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_passkey: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    rename_passkey: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PasskeyName"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Passkey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    set_password: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewPassword"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    get_totp: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["SecondFactor"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    start_totp: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["TotpEnrolment"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_totp: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    confirm_totp: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["TotpCode"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["RecoveryCodes"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    replace_recovery_codes: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["RecoveryCodes"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    verify_address: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailedLink"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    send_verification_mail: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_audit_events: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_AuditEvent"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_credential: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    create_data_token: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["DataToken"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    envoy: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                /** @description The path of the request to decide on. */
                "*path": string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_waiting_events: {
        parameters: {
            query?: {
                /** @description Only the events that Outpass has given up on. */
                given_up?: boolean;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_WaitingEvent"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    retry_failed_events: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    retry_event: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    explain_token: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["TokenQuestion"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["TokenAnswer"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_extension_sessions: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_ExtensionSession"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_extension_session: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewExtensionSession"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedExtensionSession"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    renew_extension_session: {
        parameters: {
            query?: never;
            header?: {
                /** @description The proof, for a key-bound session. */
                DPoP?: string | null;
            };
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Renewal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_extension_session: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_extensions: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Extension"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    register_extension: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewExtension"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Extension"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_extension: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    update_extension: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["ExtensionChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Extension"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    accept_invitation: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["Acceptance"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Organization"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    me: {
        parameters: {
            query?: {
                /** @description The plugin that a plugin token must be for. */
                audience?: string;
                /** @description The API that asks. Without it no OAuth token passes. */
                resource?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_oauth_clients: {
        parameters: {
            query?: {
                /** @description Only those that operators registered, or only the others. */
                vouched?: boolean;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_OauthClient"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    register_oauth_client: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewOauthClient"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthClient"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_oauth_client: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    update_oauth_client: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["OauthClientChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["OauthClient"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    answer_oauth_consent: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["OauthConsent"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AfterConsent"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_oauth_grants: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_OauthGrant"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_oauth_grant: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    get_oauth_resource: {
        parameters: {
            query: {
                /** @description The `url` of one of `[[oauth.resources]]`. */
                resource: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ResourceMetadata"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_organizations: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Organization"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_organization: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewOrganization"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Organization"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    delete_organization: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    rename_organization: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["OrganizationChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Organization"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_api_keys: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_ApiKey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_api_key: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewApiKey"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedApiKey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_api_key: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    rotate_api_key: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["Rotation"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedApiKey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_org_audit_events: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_AuditEvent"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_installations: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Installation"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    install_plugin: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                plugin: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["NewInstallation"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Installation"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    uninstall_plugin: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                plugin: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_invitations: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Invitation"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_invitation: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["RoleChoice"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedInvitation"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_invitation: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_members: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Member"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    put_member: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                user: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["RoleChoice"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Member"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_member: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
                user: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    add_owner: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewOwner"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Organization"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_org_usage: {
        parameters: {
            query?: {
                /** @description The first day, such as `2030-01-01`. */
                from?: string;
                /** @description The last day. */
                to?: string;
                /** @description `csv` gives the whole period as one file, and so does `Accept: text/csv`. */
                format?: "json" | "csv";
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                org: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_KeyUsage"];
                    "text/csv": string;
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_personal_tokens: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_PersonalToken"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_personal_token: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["NewPersonalToken"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedPersonalToken"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_personal_token: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    create_plugin_token: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewPluginToken"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedPluginToken"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_plugins: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Plugin"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    register_plugin: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewPlugin"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Plugin"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_plugin_jwks: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["KeySet"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_plugin: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    update_plugin: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["PluginChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Plugin"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_portal_link: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["NewPortalLink"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PortalLink"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_service_keys: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_ServiceKey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_service_key: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewServiceKey"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedServiceKey"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_service_key: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    switch_organization: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["ActiveOrganization"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    refresh_web_session: {
        parameters: {
            query?: {
                /** @description Keeps a refresh token that is under 60 s old, so that quick tabs cannot leave a slow one two tokens behind. */
                keep_recent?: boolean;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Refreshed"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_first_operator: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["Setup"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    finish_provider_signin: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["ProviderAnswer"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_in_with_code: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["CodeSignIn"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    send_signin_mail: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailRequest"];
            };
        };
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_in_with_link: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailedLink"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_in_with_passkey: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PasskeySignIn"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    start_passkey_signin: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PasskeyChallenge"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_in_with_password: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PasswordSignIn"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    start_provider_signin: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["ProviderChoice"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ProviderRedirect"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    reset_password: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PasswordReset"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    send_reset_mail: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MailRequest"];
            };
        };
        responses: {
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    pass_second_factor: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["SecondStep"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_out: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["SignOut"];
            };
        };
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    sign_up: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["SignUp"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            /** @description Accepted */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    create_task_token: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewTaskToken"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedTaskToken"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_task_token: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    issue_ticket: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewTicket"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["IssuedTicket"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_usage: {
        parameters: {
            query?: {
                /** @description Only this organization's. */
                org_id?: string;
                /** @description The first day, such as `2030-01-01`. */
                from?: string;
                /** @description The last day. */
                to?: string;
                /** @description `csv` gives the whole period as one file, and so does `Accept: text/csv`. */
                format?: "json" | "csv";
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_KeyUsage"];
                    "text/csv": string;
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_users: {
        parameters: {
            query?: {
                /** @description An id, or part of an address or a name. */
                search?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_User"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    create_user: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["NewUser"];
            };
        };
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["User"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    get_user: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["User"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    delete_user: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    update_user: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/json": components["schemas"]["UserChanges"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["User"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_user_credentials: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_Credential"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_user_credentials: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_secrets: {
        parameters: {
            query?: {
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_VaultEntry"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    read_secret: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["VaultSecret"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    store_secret: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["SecretValue"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["VaultEntry"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    delete_secret: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    create_telegram_link: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description Created */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["TelegramLink"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    unlink_telegram: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    remove_user_totp: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    verify: {
        parameters: {
            query?: {
                /** @description The plugin that a plugin token must be for. */
                audience?: string;
                /** @description The API that asks. Without it no OAuth token passes. */
                resource?: string;
                /** @description `pass` lets a CORS preflight through, as nobody's. */
                preflight?: string;
                /** @description `redirect` sends a signed-out browser to sign in and back. */
                signin?: string;
            };
            header: {
                /** @description The method of the request to decide on. */
                "X-Forwarded-Method": string;
                /** @description Its path and query, as the client spelled them. */
                "X-Forwarded-Uri": string;
            };
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Principal"];
                };
            };
            /** @description Only with `signin=redirect`: to the sign-in page. */
            302: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    verify_batch: {
        parameters: {
            query?: {
                /** @description The plugin that a plugin token must be for. */
                audience?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["CheckBatch"];
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["BatchAnswers"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    list_web_sessions: {
        parameters: {
            query?: {
                /** @description Whose things a service key asks for. */
                user_id?: string;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_WebSession"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    revoke_web_session: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description No Content */
            204: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
    list_webhook_deliveries: {
        parameters: {
            query?: {
                /** @description Only this source's. */
                source?: string;
                /** @description Only those that were not answered with success. */
                failed?: boolean;
                /** @description The `next_cursor` of the page before. */
                cursor?: string;
                /** @description How many items to return at most. */
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Listing_WebhookDelivery"];
                };
            };
            default: components["responses"]["Problem"];
        };
    };
    receive_webhook: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                /** @description The NAME of a `[webhooks.NAME]` table. */
                source: string;
            };
            cookie?: never;
        };
        /** @description The provider's bytes, up to 25 MiB. */
        requestBody: {
            content: {
                "*/*": string;
            };
        };
        responses: {
            /** @description OK */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content?: never;
            };
            default: components["responses"]["Problem"];
        };
    };
}
