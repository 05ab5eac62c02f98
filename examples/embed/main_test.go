package main

func Example() {
	main()
	// Output:
	// spot 100: price 6.16, delta 0.59
	// spot 110: price 13.42, delta 0.83
	// partial: true, price 6
	// line 2, column 9: did you mean 5%?
}
