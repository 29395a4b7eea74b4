import { connectToHost, type HostConnection } from "@outpass/sdk/plugin";

/** What the plugin's page runs. */
export async function showContacts(hostOrigin: string): Promise<HostConnection> {
  const host = await connectToHost({ hostOrigin });
  const response = await host.fetch(`${hostOrigin}/api/contacts`);
  document.body.textContent = await response.text();
  host.subscribe(({ error }) => {
    if (error) document.body.textContent = `Disconnected: ${error.code}`;
  });
  return host;
}
