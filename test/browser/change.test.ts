import { expect, test } from 'vitest';
import { SAMPLE, startOn } from '../support/gateway.ts';
import { button, link, names, pageUrl, section, texts, title, useBrowser } from './browser.ts';

const visit = useBrowser();
const startCompany = () =>
  startOn('embedded', SAMPLE, { users: ['admin', 'hr-admin', 'shop-admin'] });

test('a grant is previewed, is written only once confirmed, and shows its expiry and reason', async () => {
  await using gateway = await startCompany();
  const page = await visit(await pageUrl(gateway, 'user', 'alice'), { as: 'admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Grant a role').click();
  await dialog.getByRole('combobox', { name: 'System' }).selectOption('Shop');
  await dialog.getByRole('combobox', { name: 'Role' }).selectOption('Editor');
  await dialog.getByLabel('Expires').fill('2099-03-01T18:00');
  await button(dialog, 'Preview').click();
  await texts(dialog.locator('.role-change')).toEqual(['alice gains Shop / Editor']);
  expect(await gateway.as('reader').check('alice', 'Shop', 'Editor')).toBe('NO_GRANT');

  await dialog.getByLabel('Reason').fill('Spring catalogue');
  await button(dialog, 'Grant').click();
  await texts(page.locator('.toast')).toEqual(['Done: 1 role gained, 0 lost.']);
  await link(page, 'Editor until 1 Mar 2099 Direct').click();
  await texts(page.locator('.caption')).toEqual(['until 1 Mar 2099']);
  await texts(page.locator('.edges small')).toEqual([
    expect.stringMatching(/^Until 1 Mar 2099, 18:00 · “Spring catalogue” · By admin on /),
  ]);
  const { user } = await gateway
    .as('reader')
    .data('{ user(username: "alice") { effectiveRoles(system: "Shop") { expiresAt } } }');
  expect(user.effectiveRoles).toEqual([{ expiresAt: '2099-03-01T17:00:00.000Z' }]);

  await button(page, /^Renew/).click();
  await dialog.getByLabel('Expires').fill('2099-06-01T18:00');
  await button(dialog, 'Preview').click();
  await button(dialog, 'Grant').click();
  await texts(page.locator('.explanation > header small')).toEqual([
    'Ends 1 Jun 2099, 18:00, with its last path.',
  ]);
});

test('a preview shows that a role is still held by another path, and cancelling changes nothing', async () => {
  await using gateway = await startCompany();
  const page = await visit(`${gateway.url}/#/systems/Datastore/Reader`, { as: 'admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Revoke Datastore / Reader from Alice Moreau').click();
  await dialog.getByText('Nobody gains or loses a role.').waitFor();
  await button(dialog, 'Cancel').click();

  await button(page, 'Revoke Datastore / Reader from Analysts').click();
  await texts(dialog.locator('.role-change')).toEqual([
    'oscar loses Datastore / Reader',
    'sofia loses Datastore / Reader',
  ]);
  await button(dialog, 'Revoke').click();
  await texts(names(page, 'Grants')).toEqual(['Alice Moreau', 'Engineering']);
  expect(await gateway.as('reader').check('oscar', 'Datastore', 'Reader')).toBe('NO_GRANT');
});

test('a system’s admin grants to a name that no list shows, and gets a notice that the preview is partial', async () => {
  await using gateway = await startCompany();
  const page = await visit(`${gateway.url}/#/systems/Shop/Editor`, { as: 'shop-admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Grant this role').click();
  await dialog.getByLabel('Username').fill('bobb');
  await button(dialog, 'Preview').click();
  await texts(dialog.getByRole('alert')).toEqual([expect.stringContaining('"bobb"')]);
  expect(await button(dialog, 'Grant').isDisabled()).toBe(true);

  await button(dialog, 'Back').click();
  await page.keyboard.press('End');
  await page.keyboard.press('Backspace');
  await button(dialog, 'Preview').click();
  await dialog.getByText('only the users and roles that you may see').waitFor();
  await button(dialog, 'Grant').click();
  await texts(names(page, 'Holders')).toContain('Bob Keller');
  expect(await link(page, 'Bob Keller').count()).toBe(0);

  await page.goto(`${gateway.url}/#/systems/Wiki/Reader`);
  await texts(title(page)).toEqual(['Reader']);
  expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
});

test('a local admin changes the members of her group, but is offered no grant', async () => {
  await using gateway = await startCompany();
  const page = await visit(await pageUrl(gateway, 'group', 'Payroll'), { as: 'hr-admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Add a member').click();
  await dialog.getByLabel('Username').fill('hr-admin');
  await button(dialog, 'Preview').click();
  await texts(dialog.getByRole('alert')).toEqual([expect.stringContaining('Finance')]);

  await button(dialog, 'Back').click();
  await dialog.getByLabel('Username').fill('noo');
  await button(dialog, /^Noor/).click();
  await button(dialog, 'Preview').click();
  await texts(dialog.locator('.role-change')).toEqual(['noor gains Finance / Payroll']);
  await button(dialog, 'Add').click();
  await texts(names(page, 'Members')).toHaveLength(3);

  await button(page, 'Remove Inês Carvalho from Payroll').click();
  await button(dialog, 'Remove').click();
  await texts(names(page, 'Members')).toHaveLength(2);
  expect(await gateway.as('reader').holders('Finance', 'Payroll')).toEqual(['jurgen', 'noor']);
  expect(await button(page, /^(Grant|Revoke)/).count()).toBe(0);
});

test('a group is nested and removed again, and the form asks for no expiry if the group cannot store one', async () => {
  await using gateway = await startCompany();
  const page = await visit(await pageUrl(gateway, 'group', 'On-call'), { as: 'admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Add a member').click();
  await dialog.getByRole('radio', { name: 'Group' }).check();
  await dialog.getByLabel('Group name').fill('payroll');
  expect(await dialog.getByLabel('Expires').count()).toBe(0);
  await button(dialog, 'Preview').click();
  await texts(dialog.locator('.impact-counts div')).toEqual(['Roles gained 4', 'Roles lost 0']);
  await button(dialog, 'Add').click();

  await button(section(page, 'Members'), 'Remove Payroll from On-call').click();
  await button(dialog, 'Remove').click();
  await texts(page.locator('.toast')).toEqual(['Done: 0 roles gained, 4 lost.']);
});

test('a write that is refused after its preview shows the reason, and keeps the dialog open', async () => {
  await using gateway = await startCompany();
  const page = await visit(`${gateway.url}/#/systems/Shop/Refunder`, { as: 'shop-admin' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Revoke Shop / Refunder from Support').click();
  await texts(dialog.locator('.role-changes li')).toEqual([
    '4 changes for members of a group that you may not see',
  ]);

  await gateway
    .as('root')
    .data(
      'mutation { removeLocalAdmin(dn: "ou=Shop,ou=Systems,dc=example,dc=com", user: { username: "shop-admin" }) { changed } }',
    );
  await button(dialog, 'Revoke').click();
  await texts(dialog.getByRole('alert')).toEqual([expect.stringContaining('shop-admin')]);
  expect(await gateway.as('reader').check('zoe', 'Shop', 'Refunder')).toBe('GRANTED');
});

test('the keyboard alone finds a role, grants it, and gets the focus back', async () => {
  await using gateway = await startCompany();
  const page = await visit(gateway.url, { as: 'admin' });
  const focused = page.locator(':focus');
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await texts(title(page)).toEqual(['Hello, Amara Okafor']);
  await press('Tab');
  await texts(focused).toEqual(['Skip to the page']);

  await press('/');
  await page.keyboard.type('wiki');
  await texts(page.locator('.row bdi')).toEqual(['Wiki']);
  await press('Enter', 'Enter');
  await texts(names(page, 'Roles')).toEqual(['Editor', 'Reader']);
  await press('Tab', 'Enter');
  await button(page, 'Grant this role').waitFor();
  await press('Tab', 'Tab', 'Enter');
  await page.getByRole('dialog').waitFor();
  await press('Escape');
  await texts(focused).toEqual(['Grant this role']);

  await press('Enter');
  await page.getByRole('dialog').waitFor();
  await page.keyboard.type('greta');
  await press('Enter');
  await texts(page.locator('dialog .role-change')).toEqual(['greta gains Wiki / Editor']);
  await press('Tab', 'Tab', 'Enter');
  await texts(names(page, 'Grants')).toContain('Greta Hoffmann');
  await texts(focused).toEqual(['Grant this role']);
});
