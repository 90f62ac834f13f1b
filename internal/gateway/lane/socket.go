package lane

// socket is how the lane waits for a connection's requests.
type socket interface {
	// answerUntilStopped reads and answers until the connection's answerUnread says to stop.
	answerUntilStopped(c *Conn) error
}

// plainSocket works on any connection and system.
type plainSocket struct{}

func (plainSocket) answerUntilStopped(c *Conn) error {
	for {
		if err := c.fill(); c.answerUnread() {
			return nil
		} else if err != nil {
			return err
		}
	}
}
