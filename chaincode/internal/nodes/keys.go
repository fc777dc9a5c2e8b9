package nodes

const NodePrefix = "node/"

const loadPrefix = "load/"

const silencePrefix = "silence/"

const configKey = "config"

const CountersKey = "counters"

const UnsettledKey = "unsettled" // Rebalance has something to look at

const UnbalancedKey = "unbalanced" // and A1 is part of it
