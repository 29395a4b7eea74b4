active = Active
create-organization = Create organization
extension-sessions = Extensions
make-active = Make active
newest-only = Only the newest are shown. Signing out everywhere ends them all.
no-extension-sessions = No extension is signed in.
no-organizations = You are not in an organization.
organization = Organization
organizations = Organizations
overview = Overview
sign-out-everywhere = Sign out everywhere
this-browser = This browser
web-sessions = Browsers
web-sessions-help = Revoking a browser also signs out the extensions that signed in through it.

## Personal tokens

connect-help = Some extensions ask you to paste a token. It acts as you until you revoke it, so treat it like a password.
connect-title = Connect an extension
issue-token = Issue new extension token
tokens = Tokens
unnamed = Unnamed token
your-tokens = Your tokens

## Telegram

telegram = Telegram
telegram-help = Link your chat to be sent tokens for the tasks that you take on.
telegram-is-linked = Tokens for your tasks are sent to your chat.
telegram-link = Link Telegram
telegram-open = Open Telegram and press Start
telegram-unlink = Unlink
telegram-code-unusable = To link this chat, open a new link from your { $app } account. Each works once, for an hour.
telegram-linked = This chat is now linked to your { $app } account.
telegram-task-token =
    Your { $app } task token. Paste it into the extension before { $expires }:

    { $token }
