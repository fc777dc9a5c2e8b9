package network

// chooseS3Address leaves a running gateway as it is, since it may be one that serves no S3.
func (l *Local) chooseS3Address() error {
	if l.PID(gatewayProcess) != 0 {
		return nil
	}
	address, err := l.stableAddress(gatewayProcess, l.s.S3)
	if err != nil || address == l.s.S3 {
		return err
	}
	l.s.S3 = address
	return l.save()
}

// S3URL returns the endpoint of the S3 API. It stays the same across restarts, as GatewayURL does.
func (l *Local) S3URL() string {
	if l.s.S3 == "" {
		return ""
	}
	return "http://" + l.s.S3
}
