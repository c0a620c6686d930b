"""The market law: weights over simulated futures under which notes are worth their prices.

It is weighted Monte Carlo (Avellaneda and others, 2001). `futures` are drawn, for a book with the
help of `focus`; `simulation` runs a deal through them; and `law` finds the weights. `exact`,
`fair_value` and `book_losses` are what is read from it.
"""
