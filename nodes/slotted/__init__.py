"""The exact delays in the discrete-time MMAP[K]/PH[K]/c queue, for c = 1 or 2.

In each slot a Markov chain changes phase and may bring a batch of customers of K types. Each type
has a discrete phase-type service time, and customers are served in the order of arrival.

This follows B. Van Houdt's reduction of the queue to a quasi-birth-and-death process (QBD), and
section numbers are those of his paper. The level is the age of the youngest customer in service.
The phase holds the service phases, what is left of that customer's batch, and the arrival phase at
the time that it came. The age rises by one in each slot of service. At a departure it would jump
down to the next customer's age, so artificial states make that descent one level at a time.

`blocks` builds the transitions. `delays` solves pi[n + 1] = pi[n] R and reads the waits from the
flows that start a service at each age. The page is docs/guides/slotted_queues.md.
"""
