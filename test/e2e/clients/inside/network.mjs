// A request narrows its template's network, and changes that later, through E2B's SDK.
import assert from 'node:assert/strict'
import { ALL_TRAFFIC, Sandbox } from 'e2b'

/**
 * @param {Sandbox} sandbox
 * @returns {Promise<string>} the hosts that answer
 */
async function reached(sandbox) {
  const line = 'for host in a.test b.test 203.0.113.10; do timeout 5 wget -qO /dev/null http://$host && echo $host; done; true'
  const { stdout } = await sandbox.commands.run(line)
  return stdout.trim().split('\n').join(' ')
}

const sandbox = await Sandbox.create({ network: { allowOut: ['a.test'], denyOut: [ALL_TRAFFIC] } })
assert.equal(await reached(sandbox), 'a.test')
await sandbox.updateNetwork({ allowOut: ['b.test', '203.0.113.10'], denyOut: [ALL_TRAFFIC] })
assert.equal(await reached(sandbox), 'b.test 203.0.113.10')
await sandbox.updateNetwork({ allowInternetAccess: false })
assert.equal(await reached(sandbox), '')
await sandbox.updateNetwork({})
assert.equal(await reached(sandbox), 'a.test b.test 203.0.113.10')
await sandbox.kill()

const closed = await Sandbox.create({ allowInternetAccess: false })
assert.equal(await reached(closed), '')
await closed.kill()
