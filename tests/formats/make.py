"""What the stored files of each format version were made from. The files themselves are never made again."""

from timereach.operators import Hashed, HyperLogLog, Sampled

STATE_LOG = [(f"n{k * k % 11}", f"n{k * 7 % 13}", 9 * k, 9 * k + k % 5 * 20) for k in range(40)]
STATE_BATCHES = STATE_LOG[:20], STATE_LOG[20:]


def state_settings(method):
    methods = {"exact": "exact", "hll": HyperLogLog(6), "hashed": Hashed(2, 8), "sampled": Sampled(4)}
    return {"method": methods[method], "intervals": "travel", "watch": ["n1"]}
