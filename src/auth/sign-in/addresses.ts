import { BlockList, isIP, isIPv6, SocketAddress } from 'node:net';

/** A test for a list of addresses and CIDR ranges. IPv4 and its IPv6-mapped form are the same. */
export function addressMatcher(ranges: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const range of ranges) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
    const bits = isIPv6(address) ? 128 : 32;
    const length = Number(prefix ?? bits);
    if (!isIP(address) || length > bits) {
      throw new Error(`"${range}" is neither an IP address nor a CIDR range`);
    }
    if (length === 0) throw new Error(`"${range}" would let anybody claim to be any user`);
    list.addSubnet(address, length, familyOf(address));
  }
  return (address) => isIP(address) !== 0 && list.check(address, familyOf(address));
}

/** What one client can be taken to control: an IPv4 address, or the /64 around an IPv6 one. */
export function networkOf(address: string): string {
  if (!isIPv6(address)) return address;
  const canonical = new SocketAddress({ address, family: 'ipv6' }).address;
  if (canonical.includes('.')) return canonical.slice(canonical.lastIndexOf(':') + 1);
  const [head = [], tail = []] = canonical.split('::').map((half) => half.match(/\w+/g) ?? []);
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].slice(0, 4).join(':');
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}
