use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::Error;

/// The names of the roles and of the functions in the two schemas.
const PRESENT: &str = "
    SELECT 'role ' || rolname FROM pg_roles WHERE rolname IN ('anon', 'authenticated')
    UNION ALL
    SELECT format('function %s.%I(%s)', nspname, proname, oidvectortypes(proargtypes))
    FROM pg_proc JOIN pg_namespace ON pg_namespace.oid = pronamespace
    WHERE nspname IN ('auth', 'outpass_auth')
    ORDER BY 1";

pub(crate) struct Installed {
    pub created: Vec<String>,
    /// Where policies find our own functions, such as `user_id()`.
    pub schema: &'static str,
}

/// The script that installs the roles and functions, and lets `login_roles` switch to those roles.
pub(crate) fn install_script(login_roles: &[String]) -> String {
    let mut script = include_str!("install.sql").to_owned();
    for role in login_roles {
        script += &format!("GRANT anon, authenticated TO {};\n", quoted(role));
    }
    script
}

fn quoted(role: &str) -> String {
    format!("\"{}\"", role.replace('"', "\"\""))
}

/// Runs [`install_script`], all or nothing, and names what it created.
pub(crate) async fn install(
    connection: &mut PgConnection,
    login_roles: &[String],
) -> Result<Installed, Error> {
    let present = || sqlx::query_scalar::<_, String>(PRESENT).persistent(false);
    let mut transaction = connection.begin().await?;
    for role in login_roles {
        let find = sqlx::query("SELECT 1 FROM pg_roles WHERE rolname = $1").persistent(false);
        let found = find.bind(role).fetch_optional(&mut *transaction).await?;
        if found.is_none() {
            return Err(Error(format!(
                "there is no role {role}, so nothing was installed; give --grant-to the user in \
                 your app's database URL, or first run: CREATE ROLE {} LOGIN PASSWORD '…'",
                quoted(role)
            )));
        }
    }
    let before = present().fetch_all(&mut *transaction).await?;
    sqlx::raw_sql(AssertSqlSafe(install_script(login_roles)))
        .execute(&mut *transaction)
        .await?;
    let mut created = present().fetch_all(&mut *transaction).await?;
    transaction.commit().await?;
    let is_in_auth = created.iter().any(|it| it == "function auth.user_id()");
    let schema = if is_in_auth { "auth" } else { "outpass_auth" };
    created.retain(|name| !before.contains(name));
    Ok(Installed { created, schema })
}
