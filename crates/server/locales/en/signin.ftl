continue-as = Continue as { $who }
have-account = Have an account?
no-account = New here?
password-help = At least 8 characters.
signin-for-extension = to use the { $extension } extension
signin-submit = Sign in
signin-title = Sign in
signup-submit = Create account
signup-title = Create your account
switch-account = Use another account

## Handing a session to the extension

script-relay-sending = Connecting the extension…
script-relay-delivered = The extension is signed in
script-relay-delivered-help = You can close this tab.
script-relay-failed = The extension was not signed in
script-relay-no_answer = You are signed in here, but the extension did not answer. Try again, or open it and choose Sign in.
script-relay-not_installed = You are signed in here, but the extension was not found. Check that it is installed and turned on in this browser.
script-relay-refused = You are signed in here, but the extension was no longer waiting. Open it and choose Sign in again.
