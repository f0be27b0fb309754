// What start-up is compared with.
